"""Meters and pickups in MIDI files, and with a MIDI clock."""

import io
import warnings

import mido
import pretty_midi
import pytest

from ptttl_midi.files import smf
from ptttl_play import Meter, dumps, load, parse, schedule
from support.game_music import midi_files
from support.midi import exported
from support.needs import data_folder
from support.performances import bytes_of
from support.scripted_sender import ScriptedSink, run
from support.songs import HARBOUR
from support.stepping import SteppedPlayer, events_of


def signatures_in(data):
    """The beat and the two numbers of each time signature. A file begins in 4/4."""
    file = smf.read_file(data)
    by_beat = {0: (4, 4)}
    for event in file.events:
        if event.status == smf.META and event.data[0] == smf.TIME_SIGNATURE:
            by_beat[round(event.tick / file.ticks_per_beat, 3)] = event.data[1], 2 ** event.data[2]
    return [(beat, *numbers) for beat, numbers in by_beat.items()]


def signatures(source):
    return signatures_in(bytes_of(exported(source)[0]))


def file_with(*wanted):
    track, now = [mido.Message("note_on", note=60)], 0
    for beat, numerator, denominator in wanted:
        numbers = {"numerator": numerator, "denominator": denominator}
        track.append(mido.MetaMessage("time_signature", time=round((beat - now) * 96), **numbers))
        now = beat
    track.append(mido.Message("note_off", note=60, time=round((12 - now) * 96)))
    return load(io.BytesIO(bytes_of(mido.MidiFile(ticks_per_beat=96, tracks=[track]))))


def test_the_two_small_files():
    song = load(data_folder() / "files" / "pickup.mid")
    bar_times = [time for time, _ in events_of(song, "bar")]
    assert bar_times[0] == 0.5 and song.meter == 4
    assert [note.note for note in schedule(song).notes if note.start == bar_times[2]] == [64]
    assert signatures(song) == [(0, 1, 4), (1, 4, 4)]
    assert signatures(data_folder() / "files" / "compound.mid") == [(0, 6, 8)]


@pytest.mark.parametrize(
    ("wanted", "bars"),
    [
        ([(0, 2, 2)], [0, 4, 8]),
        ([(0, 1, 8), (0.5, 12, 8)], [0.5, 6.5]),
        ([(0, 2, 8), (1, 6, 4)], [1, 7]),
        ([(0, 4, 4), (1, 4, 4)], [1, 5, 9]),
        ([(0, 1, 32), (0.125, 3, 2)], [0.125, 6.125]),
        ([(0, 4, 4), (4, 4, 4), (9, 4, 4)], [0, 4, 8, 9]),
        ([(0, 4, 4), (4, 1, 64), (4.0625, 5, 4)], [0, 4, 4.0625, 9.0625]),
        ([(0, 2, 4), (4, 6, 4)], [0, 2, 4, 10]),
    ],
)
def test_signatures_are_read_and_written_back_as_they_were(wanted, bars):
    song = file_with(*wanted)
    assert [event.beat for _, event in events_of(song, "bar")] == bars
    through_text = parse(dumps(song, extended=True))
    assert through_text.meters == song.meters
    assert through_text.warnings == ()
    assert signatures(song) == [(round(beat, 3), *numbers) for beat, *numbers in wanted]


def test_a_signature_that_makes_no_sense_is_passed_over():
    assert file_with((0, 3, 4), (3, 0, 4), (6, 4, 2**40)).meters == (Meter(0, 3),)


def test_a_text_song_is_written_with_its_signatures():
    assert signatures(HARBOUR) == [(0, 1, 4), (1, 4, 4), (5, 6, 8), (8, 4, 4)]
    assert signatures("//@ meter 3.5\n//@ pickup 1.5\nx:d=1:c") == [(0, 3, 8), (1.5, 7, 8)]
    upbeat = "//@ meter 3/4\nx:d=4:2c.;2c;\n//@ meter 6/8\n//@ pickup 0.5\n8g;2c."
    assert signatures(upbeat) == [(0, 3, 4), (3, 5, 8), (5.5, 6, 8)]
    swung = "//@ swing 67\n//@ pickup 0.5\nx:d=1:8g,c"
    assert signatures(swung) == [(0, 4, 4), (0.33, 4, 4)]


@pytest.mark.slow
def test_real_files_have_the_downbeats_of_pretty_midi_and_keep_their_signatures(monkeypatch):
    # mido, which reads for pretty_midi, refuses the key signatures of two files.
    monkeypatch.setattr(mido.midifiles.meta.MetaSpec_key_signature, "decode", lambda *_: None)
    paths = [path for path in midi_files() if signatures_in(path.read_bytes()) != [(0, 4, 4)]]
    assert len(paths) > 10
    for path in paths:
        check_real_file(path)


def check_real_file(path):
    song = load(path)
    original = signatures_in(path.read_bytes())
    assert signatures(song) == original, path
    assert parse(dumps(song, extended=True, on_warning=id)).meters == song.meters, path

    file = mido.MidiFile(path)
    file.tracks = [mido.merge_tracks(file.tracks)]  # it looks for signatures only in the first
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        peer = pretty_midi.PrettyMIDI(mido_object=file)
    end = min(peer.get_end_time(), schedule(song).duration) - 0.01
    expected = [time for time in peer.get_downbeats() if time < end]
    if song.meters[0].pickup_ticks:
        del expected[0]  # it takes a pickup for a bar
    ours = [time for time, _ in events_of(song, "bar") if time < end]
    assert ours == pytest.approx(expected, abs=0.001), path


# The clock


def pulse_of(sink, kind, **fields):
    """How many pulses had been sent when each such message was, or just after."""
    times = [message.time for message in sink.sent if message.type == "clock"]
    return [
        sum(time < message.time - 1e-6 for time in times)
        for message in sink.sent
        if message.type == kind and all(getattr(message, k) == v for k, v in fields.items())
    ]


def test_when_we_lead_start_goes_with_bar_1(monkeypatch):
    with SteppedPlayer(sink := ScriptedSink(monkeypatch, clock=True)) as player:
        player.load(HARBOUR)
        player.play()
        run(player, 1)
        player.seek("jig")
        run(player, 0.5)
    assert pulse_of(sink, "note_on")[:3] == [0, 12, 24] and pulse_of(sink, "start") == [24]
    assert [message.pos for message in sink.sent if message.type == "songpos"] == [16]


def lead(player, *script):
    """Send the leader's messages. A number stands for so many pulses."""
    sink = player.sink
    for item in script:
        for kind in ["clock"] * item if isinstance(item, int) else [item]:
            sink.receive("songpos", **kind) if isinstance(kind, dict) else sink.receive(kind)
            run(player, 0.02)


def test_when_we_follow_the_pickup_ends_the_leaders_first_bar(monkeypatch):
    with SteppedPlayer(sink := ScriptedSink(monkeypatch, follows=True, clock=True)) as player:
        player.load(HARBOUR)
        player.play()
        beats = []
        player.on("beat", beats.append)
        lead(player, "start", 60)
        assert player.position == 0 and beats == []
        lead(player, 40)
        assert pulse_of(sink, "note_on") == [72, 84, 96] and pulse_of(sink, "start") == [0]
        sink.sent.clear()
        lead(player, "stop", {"pos": 14}, "continue", 20)
        assert pulse_of(sink, "note_on", note=68) == [0]
        assert pulse_of(sink, "note_on", note=69) == [12]
        sink.sent.clear()
        lead(player, "stop", "start", 80)
        assert pulse_of(sink, "note_on") == [72]


def test_a_song_that_comes_in_under_a_leader_keeps_to_its_beats_and_bars(monkeypatch):
    upbeat = "//@ pickup 0.5\ny:d=1,o=6,b=90:8g,c"
    with SteppedPlayer(sink := ScriptedSink(monkeypatch, follows=True, clock=True)) as player:
        player.load("x:d=1,o=4,b=90:[c]4")
        player.play()
        lead(player, "start", 30)
        player.transition(upbeat)
        lead(player, 75)
        player.play()
        lead(player, 50)
    assert pulse_of(sink, "note_on", note=91) == [84, 132]
    assert pulse_of(sink, "note_on", note=84) == [96, 144]
