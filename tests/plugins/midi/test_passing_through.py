"""From a MIDI file to a synth or to another file, what we do not interpret passes through."""

import io
from contextlib import contextmanager
from dataclasses import replace
from itertools import pairwise

import mido
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ptttl_play import Instrument, dumps, load, play, render, schedule
from ptttl_play.editing.combining import together
from ptttl_play.timeline.excerpt import stretch_between
from support.copies import in_mido, level_errors, messages_lost
from support.game_music import midi_files
from support.jack import need_fluidsynth
from support.midi import Port
from support.midi_files import GM_ON, GS_RESET, copy_of, file_of, note, song_of, timed
from support.needs import data_folder
from support.needs import run as command
from support.scripted_sender import ScriptedSink, run
from support.sound import rms
from support.stepping import SteppedPlayer

REVERB_HALL, REVERB_ROOM = "f041104212400130040bf7", "f041104212400130010ef7"
NRPN = "{0}:b06301 {0}:b06220 {0}:b006{1:02x} "
BUSY = file_of(
    f"0:{GS_RESET} 100:{REVERB_HALL} 0:ff590200 0:ff02a9 1000:ff0582a0 1500:f07f7f04010040f7",
    "200:c030 200:b00750 " + NRPN.format(300, 20) + "1000:b0407f 1100:d030 1150:a03c22"
    " 1300:b00b40 1400:e00050 1700:b00150 1900:b04000 2100:c031 2200:e00040"
    + note(1000, 200, 60)
    + note(1500, 100, 64)
    + note(2500, 500, 67),
    "300:c405 1200:b44a10",
)


def lost(original, copy):
    return messages_lost(*(mido.MidiFile(file=io.BytesIO(each)) for each in (original, copy)))


def events(data, *prefixes):
    return [(ms, each) for ms, each in timed(data) if each.startswith(prefixes)]


def test_a_copy_has_every_message_in_its_place(tmp_path):
    copy = copy_of(BUSY, tmp_path)
    assert lost(BUSY, copy) == []
    assert events(copy, "ff02", "ff05", "ff59") == events(BUSY, "ff02", "ff05", "ff59")
    assert events(copy, "80", "90", "c", "e00050") == events(BUSY, "80", "90", "c", "e00050")
    assert copy_of(copy, tmp_path).count(bytes.fromhex(GS_RESET[2:])) == 1


def test_the_comparison_notices_what_text_loses(tmp_path):
    warnings = []
    text = dumps(BUSY, extended=True, on_warning=warnings.append)
    assert warnings == [
        "text cannot hold these MIDI events, so they are left out: NRPNs, SysEx, aftertouch, "
        "channels with no notes, key releases under a pedal, lyrics, texts"
    ]
    assert {"d0 30", "80 3c", "c4 05"} < {each for _, each in lost(BUSY, copy_of(text, tmp_path))}


def test_the_wheel_is_not_doubled_by_pitch_bend(tmp_path):
    song = load(data_folder() / "files" / "wheel.mid")
    for source in (song, dumps(song, extended=True)):
        copy = copy_of(source, tmp_path)
        assert events(copy, "b001") == [(0, "b0017f")]
        assert {each for _, each in events(copy, "e0")} == {"e00040"}


def test_a_transposed_copy_has_its_key_and_its_aftertouch_moved(tmp_path):
    copy = copy_of(schedule(BUSY, transpose=3), tmp_path)
    assert events(copy, "ff59", "a0", "803f") == [
        (0, "ff5902ff00"),
        (1150, "a03f22"),
        (1200, "803f40"),
    ]


@pytest.mark.parametrize(
    ("option", "prefix", "values"),
    [
        ({"program": 5}, "c0", {"c004"}),
        ({"track_volume": 0.5}, "b007", {"b00740"}),
        ({"channel": 3}, "d", {"d230"}),
        ({"channel": 5}, "c4", {"c430", "c431"}),
        ({"bend_range": 1}, "e0", {"e00040", "e00060"}),
    ],
)
def test_an_option_replaces_only_its_own_messages(tmp_path, option, prefix, values):
    copy = copy_of(BUSY, tmp_path, **option)
    assert {each for _, each in events(copy, prefix)} >= values
    if "bend_range" not in option:
        assert {each for _, each in events(copy, prefix)} == values
    assert [ms for ms, _ in events(copy, "f0", "d")] == [0, 100, 1100, 1500]
    assert [each[4:] for _, each in events(copy, "b00b", "b20b", "b40b")] == ["40"]


def test_our_own_set_up_follows_a_reset(tmp_path):
    copy = copy_of(file_of(f"500:{GM_ON}" + note(1000, 500, 60)), tmp_path, program=5)
    assert [each for _, each in events(copy, "f0", "c0", "90")][-3:] == [GM_ON, "c004", "903c64"]


def test_a_track_that_is_changed_in_python_is_sent_as_it_now_is(tmp_path):
    song = song_of(file_of("0:c030" + note(0, 500, 60)))
    track = replace(song.tracks[0], instrument=Instrument(program=5))
    assert events(copy_of(replace(song, tracks=(track,)), tmp_path), "c") == [(0, "c004")]


def test_tracks_that_are_put_on_one_channel_keep_their_balance(tmp_path):
    song = file_of("0:b0077f" + note(0, 500, 60), "0:b10740" + note(0, 500, 64, 1))
    copy = copy_of(song, tmp_path, channel=1)
    assert {each for _, each in events(copy, "9", "b007")} == {"b0077f", "903c64", "904032"}


def test_the_master_volume_is_applied_once_if_some_tracks_share_a_channel(tmp_path):
    tracks = (
        f"0:b{n}077f" + note(0, 200, 60 + n, n) + note(1000, 200, 60 + n, n) for n in range(3)
    )
    song = file_of("500:f07f7f04010040f7", *tracks)
    copy = copy_of(song, tmp_path, channel=[1, 1, 3])
    assert events(copy, "f0") == []
    assert events(copy, "b207")[:2] == [(0, "b2077f"), (1000, "b20740")]
    first, second = (rms(render(copy)[at : at + 4000]) for at in (0, 44100))
    assert second / first == pytest.approx((64 / 127) ** 2, rel=0.05)


def test_a_portamento_control_is_sent_each_time_and_moves_with_the_notes(tmp_path):
    song = file_of("0:b05430 500:b05430" + note(0, 400, 60) + note(500, 400, 60))
    copy = copy_of(schedule(song, transpose=2), tmp_path)
    assert [each for _, each in events(copy, "b054", "9")] == ["b05432", "903e64"] * 2


def test_two_files_together_do_not_disturb_each_other(tmp_path):
    first = song_of(file_of("0:c030" + note(1000, 500, 60)))
    second = song_of(file_of(f"250:{GS_RESET} 300:c049" + note(1000, 500, 64)))
    copy = copy_of(together([first, second]), tmp_path)
    assert {each for _, each in events(copy, "f0", "c", "9")} == {
        "c030",
        "903c64",
        "c149",
        "914064",
    }


def test_a_track_that_is_moved_to_a_drum_part_is_not_played_as_drums(tmp_path):
    song = file_of("0:f04110421240" + "1a15020ff7" + note(0, 500, 60), note(0, 500, 36, 10))
    copy = copy_of(song, tmp_path, channel=[11])
    assert {each for _, each in events(copy, "f0", "9")} == {"9a3c64", "992464"}


def test_a_sysex_in_packets_is_one_message_and_a_damaged_one_is_left_out(tmp_path):
    song = file_of("0:f07d0102 10:f70304f7 20:f07d90f7 30:f7f07d05f7" + note(50, 500, 60))
    assert events(copy_of(song, tmp_path), "f0") == [(0, "f07d01020304f7"), (30, "f07d05f7")]


def test_a_copy_keeps_its_ports(tmp_path):
    tracks = [
        f"0:ff21{port:02x} 0:f07d0{port}f7" + "".join(note(0, 500, 60 + port, c) for c in range(16))
        for port in range(2)
    ]
    copy = mido.MidiFile(file=io.BytesIO(copy_of(file_of(*tracks), tmp_path)))
    found = {
        (next(m.port for m in track if m.type == "midi_port"), *message.bytes()[:3])
        for track in copy.tracks
        for message in track
        if message.type in ("note_on", "sysex")
    }
    notes = {(port, 0x90 + channel, 60 + port, 100) for port in (0, 1) for channel in range(16)}
    assert found == notes | {(port, 0xF0, 0x7D, port) for port in (0, 1)}


def test_the_order_within_a_tick_is_kept_where_a_synth_could_tell(tmp_path):
    song = file_of("0:903c64 0:c005 500:903c65 500:803c40 900:803c40")
    assert events(copy_of(song, tmp_path), "8", "9", "c") == events(song, "8", "9", "c")


DEFAULTS = {0: 0, 1: 0, 7: 100, 10: 64, 11: 127, 64: 0, 66: 0, "program": (0, 0), "bend": 0}
DEFAULTS |= {"pressure": 0, (True, 0, 0): 2, (True, 0, 1): 64, "master": 127, 74: 64}


class Synth:
    """A model of a synth's first channel, which shares no code with the sink.

    Attributes:
        heard: For each note's key, the settings that it was struck with, each time.
    """

    def __init__(self, messages):
        self.heard, self.down = {}, set()
        self._reset()
        for message in messages:
            if not message.is_meta and getattr(message, "channel", 0) == 0:
                self._receive(message)

    def _reset(self):
        self.values, self.selected = dict(DEFAULTS), [True, 127, 127]

    def _receive(self, message):
        values, data = self.values, bytes(message.bytes()).hex()
        if data in (GM_ON, GS_RESET):
            self._reset()
        elif message.type == "sysex":
            values["master" if data.startswith("f07f") else "reverb"] = message.data[-1]
        elif message.type == "note_on":
            self.down.add(message.note)
            self.heard.setdefault(message.note, []).append(
                values | {0: 0}
            )  # a bank counts only with a program
        elif message.type == "note_off":
            self.down.discard(message.note)
        elif message.type == "program_change":
            values["program"] = values[0], message.program
        elif message.type == "pitchwheel":
            values["bend"] = message.pitch
        elif message.type == "aftertouch":
            values["pressure"] = message.value
        elif message.is_cc(121):
            values |= {key: DEFAULTS[key] for key in (1, 11, 64, 66, "bend", "pressure")}
            self.selected = [True, 127, 127]
        elif message.is_cc(6) and self.selected[1:] != [127, 127]:
            values[tuple(self.selected)] = message.value
        elif message.is_cc() and message.control in range(98, 102):
            self.selected[0] = message.control >= 100
            self.selected[2 - message.control % 2] = message.value
        elif message.is_cc() and message.control in DEFAULTS:
            values[message.control] = message.value


def synth_after(data):
    return Synth(mido.MidiFile(file=io.BytesIO(data)))


@contextmanager
def playing(song, loops=0, **options):
    with pytest.MonkeyPatch.context() as patch:
        player = SteppedPlayer(ScriptedSink(patch, **options))
        player.load(song)
        player.play(loops)
        yield player
        player.close()


def sent(player, *prefixes):
    found = ((m.time, bytes(m.bytes()).hex()) for m in player.sink.sent)
    return [(time, data) for time, data in found if data.startswith(prefixes)]


def test_the_opening_is_sent_first_with_time_for_the_synth_and_not_at_each_loop():
    song = file_of(f"0:{GS_RESET} 0:{REVERB_HALL} 0:c030 0:b00750" + note(0, 500, 60))
    with playing(song, loops=2) as player:
        run(player, 3)
    times, messages = zip(*sent(player, "f0", "c0", "b00750", "90"), strict=True)
    assert messages == (GS_RESET, REVERB_HALL, "c030", "b00750", *["903c64"] * 3)
    assert player.sink.sent[0].type == "sysex"
    gaps = [later - time for time, later in pairwise(times)]
    assert all(gap >= least for gap, least in zip(gaps, (0.1, 0.02, 0.1, 0.1), strict=False))
    assert gaps[-2:] == pytest.approx([0.5, 0.5])


def test_a_written_out_loop_has_one_reset_too(tmp_path):
    copy = copy_of(schedule(BUSY, loops=2), tmp_path)
    assert events(copy, GS_RESET) == [(0, GS_RESET)] and len(events(copy, "ff05")) == 3
    assert synth_after(copy).heard == {
        key: 3 * each for key, each in synth_after(BUSY).heard.items()
    }


def test_a_reset_after_the_last_note_does_not_interrupt_a_loop():
    with playing(file_of(f"0:c030 600:{GM_ON} 700:b00240" + note(0, 500, 60)), loops=1) as player:
        run(player, 2)
    assert not sent(player, "f0")
    assert [each["program"] for each in Synth(player.sink.sent).heard[60]] == [(0, 0x30)] * 2


def test_on_a_port_each_message_has_its_time():
    with playing(BUSY) as player:
        run(player, 4.5)
    prefixes = "80", "90", "a0", "d030", "e00050", "b44a10", "f07f7f04010040", "b0407f"
    found = sent(player, *prefixes)
    late = [(round((time - found[0][0]) * 1000) + 1000, data) for time, data in found]
    assert sorted(late) == sorted(events(BUSY, *prefixes))


def test_on_a_port_a_program_is_sent_once_as_soon_as_its_channel_is_silent():
    first = file_of("0:c030 1000:c031" + note(0, 500, 60) + note(1000, 500, 62) + "2000:b00240")
    with playing(first) as player:
        player.queue(file_of("0:c032" + note(0, 500, 64)))
        run(player, 3)
    start = sent(player, "90")[0][0]
    programs = [(round(time - start, 2), data) for time, data in sent(player, "c0")]
    assert programs[1:] == [(0.5, "c031"), (1.5, "c032")]


def test_a_seek_back_past_a_makers_setting_resets_the_synth_and_waits_for_it():
    song = file_of(
        f"0:{GS_RESET} 0:c030 1200:{REVERB_ROOM}" + note(500, 500, 60) + note(1500, 5000, 62)
    )
    with playing(song) as player:
        run(player, 2.5)
        player.seek(0.5)
        run(player, 0.6)
    *_, (reset, first), (program, second), (struck, third) = sent(player, "f0", "c0", "90")
    assert (first, second, third) == (GS_RESET, "c030", "903c64")
    assert program - reset >= 0.1 and struck - program >= 0.099


def test_what_would_spoil_the_next_song_is_undone():
    opening = "0:f07f7f04010010f7 0:b07a00 0:b07e01 0:d050 0:b06500 0:b06401 0:b00650 0:b0407f"
    with playing(file_of(opening + note(0, 100, 60) + "9000:b04000")) as player:
        run(player, 1)
    synth = Synth(player.sink.sent)
    assert synth.values == DEFAULTS and not synth.down
    assert [data for _, data in sent(player, "b07a", "b07e", "b07f")][-2:] == ["b07a7f", "b07f00"]


def test_a_song_that_is_queued_after_a_file_does_not_inherit_its_bend():
    with playing(file_of("0:e00060 0:c030 0:d010" + note(0, 500, 60))) as player:
        player.queue("x:b=120:4d4")
        run(player, 2)
    assert Synth(player.sink.sent).heard[62] == [DEFAULTS]


def test_a_stinger_sends_no_reset():
    with playing("x:b=60:1c") as player:
        player.stinger(file_of(f"0:{GM_ON} 0:c030" + note(0, 200, 70)), at="now")
        run(player, 1)
    assert sent(player, "cf30") and not sent(player, "f0")


def test_nor_does_a_second_player_on_the_port():
    port = Port()
    with play("x:b=1:1c", "midi", port=port), play(BUSY, "midi", port=port) as second:
        assert any("SysEx is left out" in each for each in second.sink.warnings)
    assert not [message for message in port.sent if message.type == "sysex"]


def test_one_synth_gets_only_the_first_ports_sysex_and_the_user_is_told():
    tracks = (f"0:ff21{port:02x} 0:f07d0{port}f7" + note(0, 500, 60) for port in range(2))
    with playing(file_of(*tracks)) as player:
        run(player, 1)
        assert [data for _, data in sent(player, "f0")] == ["f07d00f7"]
        assert any("other ports is left out" in each for each in player.sink.warnings)


def test_a_fade_and_a_ramp_of_the_pitch_add_to_the_files_own():
    song = file_of("0:b06500 0:b06400 0:b00604 0:e00060 0:b00b40" + note(0, 5000, 60))
    with playing(song) as player:
        run(player, 1)
        player.set_transpose(-7, fade_ms=200)
        player.set_volume(0.25)
        run(player, 1)
        values = Synth(player.sink.sent).values
    assert values["bend"] / 8192 * values[True, 0, 0] == pytest.approx(2 - 7, abs=0.01)
    assert values[11] == 32 and len(sent(player, "90")) == 1


def test_a_transposition_does_not_leave_the_old_pitch_on_the_pedal():
    with playing(file_of("0:b0407f 5000:b04000" + note(0, 200, 60))) as player:
        run(player, 1)
        player.set_transpose(1)
        run(player, 0.2)
        messages = [data for _, data in sent(player, "b040", "90")]
    assert messages == ["b0407f", "903c64", "b04000", "b0407f", "903d64"]


SETTINGS = [
    *(f"{{0}}:b0{number:02x}{{1:02x}}" for number in (0, 1, 7, 10, 11, 64, 66, 74)),
    *("{0}:c0{1:02x}", "{0}:d0{1:02x}", "{0}:e000{1:02x}", "{0}:b07900", NRPN),
    *("{0}:b06500 {0}:b06400 {0}:b0060c", "{0}:b06500 {0}:b06401 {0}:b006{1:02x}"),
    *(
        "{0}:f07f7f040100{1:02x}f7",
        f"{{0}}:{REVERB_HALL}",
        f"{{0}}:{REVERB_ROOM}",
        f"{{0}}:{GM_ON}",
    ),
]


@st.composite
def performances(draw):
    """A reset, and then six notes of different keys, each after some settings."""
    track = f"0:{GS_RESET} "
    for number in range(6):
        changes = st.lists(st.tuples(st.sampled_from(SETTINGS), st.integers(0, 127)), max_size=4)
        for index, (setting, value) in enumerate(draw(changes)):
            ms = number * 500 + (10, 20, 200, 200)[index]
            track += setting.format(ms, value) + " "
        track += note(number * 500 + 200, 250, 60 + number)
    return file_of(track + "3000:ff0120")


@given(song=performances(), first=st.integers(0, 5))
def test_a_copy_and_an_excerpt_strike_each_note_as_the_original_does(tmp_path_factory, song, first):
    folder, expected = tmp_path_factory.getbasetemp(), synth_after(song).heard
    assert synth_after(copy_of(song, folder)).heard == expected
    part = stretch_between(schedule(song), str(first / 2 + 0.1), None)
    heard = synth_after(copy_of(part, folder)).heard
    assert all(heard[key] == expected[key] for key in range(60 + first, 66))


@settings(max_examples=60)
@given(performances(), st.lists(st.tuples(st.integers(0, 29), st.booleans()), max_size=4))
def test_after_any_seeks_and_pauses_the_synth_is_as_it_would_have_been(song, moves):
    original = song_of(song)
    # Only notes that start where they are written can be compared with the original's.
    held = [(n.start, n.start + n.duration, n.note) for n in schedule(original).notes]
    expected = synth_after(song).heard
    with playing(original) as player:
        run(player, 1.5)
        for tenths, pauses in moves:
            if not player.playing:
                break
            if pauses:
                player.pause()
                run(player, 0.1)
            player.seek(tenths / 10 + 0.003)
            player.resume()
            run(player, 0.03)
            before = Synth(player.sink.sent).heard
            run(player, 1.2)
            for key, times in Synth(player.sink.sent).heard.items():
                is_new = any(tenths / 10 + 0.05 < start for start, _, each in held if each == key)
                if is_new and len(times) > len(before.get(key, ())):
                    assert times[-1] == expected[key][0]
    synth = Synth(player.sink.sent)
    assert not synth.down and not synth.values[64] and not synth.values[66]


def test_a_follower_sets_the_synth_up_while_it_waits():
    with playing(BUSY, follows=True) as player:
        run(player, 0.5)
        player.sink.receive("start")
        for _ in range(24 * 7):
            player.sink.receive("clock")
            run(player, 0.02)
    assert Synth(player.sink.sent).heard == synth_after(BUSY).heard
    assert len(sent(player, GS_RESET)) == 1


@pytest.mark.binding
def test_sysex_and_an_nrpn_reach_a_real_port_and_a_file(rack, tmp_path):
    path, recorder = data_folder() / "files" / "sysex.mid", rack.recorder()
    assert command("--sink", "midi", path).returncode == 0
    received = [bytes(message.bytes()).hex() for message in recorder.messages()]
    assert received[:4] == [GS_RESET, "b06301", "b06220", "b00614"]
    assert lost(path.read_bytes(), copy_of(path, tmp_path)) == []


@pytest.mark.slow
def test_real_files_keep_every_message_that_has_an_effect(tmp_path):
    for path in midi_files():
        copy_of(path, tmp_path)
        assert messages_lost(in_mido(path), in_mido(tmp_path / "copy.mid")) == [], path.name


@pytest.mark.slow
@pytest.mark.parametrize("name", ["no_work_song", "14-Last-journey", "20-Last-Trip"])
def test_on_fluidsynth_a_copy_has_the_level_of_its_original(tmp_path, name):
    """These need the original's resolution, its exact tempo, and its order within a tick."""
    need_fluidsynth()
    (path,) = (each for each in midi_files() if each.name.startswith(name))
    copy_of(path, tmp_path)
    assert abs(level_errors(path, tmp_path / "copy.mid", tmp_path)).max() < 1
