"""From a song or a MIDI file to one line for a buzzer: its track, its notes, and where it ends."""

import random
import re
from dataclasses import replace
from difflib import SequenceMatcher

import mido
import pytest
from hypothesis import given, settings

from ptttl_play import load, parse, save, schedule
from support.game_music import midi_files
from support.needs import data_folder, run
from support.performances import bytes_of, in_a_row, midi_file, part, performances
from support.songs import played, written

C, D, E, F, G, A = 72, 74, 76, 77, 79, 81
TUNE = in_a_row([C, D, E, F, G, A, G, E] * 4)
BASS = in_a_row([36, 43, 40, 43] * 4, beats=1)
CHORDS = [(2 * beat, 1.9, pitch) for beat in range(8) for pitch in (60, 64, 67)]
BROKEN_CHORDS = in_a_row([55, 64, 72, 79, 70, 62, 77, 67] * 4)
DRONE = in_a_row([67] * 32)
FILL = in_a_row([C, D, E, F, G, A])


def notes_of(source, **options):
    """Return the notes of the written text, each with its length. The default octave is 5."""
    text, _ = written(source, "rtttl", **options)
    length, notes = re.fullmatch(r".*:d=(\d+),o=5,b=\d+:(.*)", text).groups()
    return ",".join(note if note[0].isdigit() else length + note for note in notes.split(","))


def chosen(source):
    return int(re.match(r"track (\d+)", written(source, "rtttl")[1][0])[1])


# The top line


def test_a_new_note_ends_the_one_that_is_sounding():
    held = [(0, 8, G), (1, 1.3, C), (2, 1.3, D), (3, 1, E)]
    assert notes_of(midi_file(part(held)), trim=True) == "4g,4c,4d,4e"
    text, warnings = written("//@ track 2 joins=1\nx:d=4,o=5,b=90:2g|p,c", "rtttl")
    assert text == "x:d=4,o=5,b=90:g,c" and "overlapping notes are shortened" in warnings


def test_of_notes_that_start_together_the_highest_is_kept():
    rolled = [(0, 1, C), (0.02, 1, E), (0.04, 0.96, G), (1, 1, A), (1, 1, F)]
    source = midi_file(part(rolled))
    assert notes_of(source, trim=True) == "4g,4a"
    assert "so 3 notes are left out" in written(source, "rtttl")[1][0]
    assert notes_of("x:d=4,o=5,b=90:c+g+e,d") == "4g,4d"


def test_a_silent_note_does_not_hide_one_that_is_heard():
    assert notes_of("//@ track 2 joins=1\nx:d=4,o=5,b=90:c|g@0") == "4c"


# The rhythm


@pytest.mark.parametrize(
    ("notes", "expected"),
    [
        ([*in_a_row([C, D], gate=0.75), (1, 1.05, E)], "8c,8d,4e"),
        (in_a_row([C, D, E], gate=0.6), "8c,8d,8e"),
        (in_a_row([C, D], beats=2), "2c,2d"),
        (in_a_row([C, D, E], beats=0.125), "32c,32d,16e"),
        ([(0, 0.9, C), (1.5, 0.45, D)], "4c,8p,8d"),
        ([(0, 0.45, C), (4.5, 0.45, D)], "8c,1p,8d"),
        ([(0, 0.5, C), (0.75, 0.25, D)], "8c,16p,16d"),
        ([(0, 2.45, C), (2.5, 0.45, D)], "2c,8p,8d"),
        ([(0, 0.4, C), (0.54, 0.4, D), (0.97, 0.9, E), (2.03, 0.45, F)], "8c,8d,4e,8f"),
    ],
)
def test_a_gap_that_is_only_articulation_goes_to_the_note_before_it(notes, expected):
    assert notes_of(midi_file(part(notes)), trim=True) == expected


def test_a_note_that_is_too_long_is_cut_and_the_next_keeps_its_time():
    source = midi_file(part([(0, 10, C), (10, 1, D)]))
    assert notes_of(source) == "1c.,1p,4d" and "dotted whole" in written(source, "rtttl")[1][0]


def test_triplets_are_written_where_a_device_has_them():
    source = midi_file(part([*in_a_row([C, D, E], beats=1 / 3), (1, 0.9, F)]))
    assert notes_of(source, device="meshtastic") == "12c,12d,12e,4f"
    assert notes_of(source) == "16c.,16d,16e.,4f"
    staccato = midi_file(part([*in_a_row([C, D], beats=4 / 3, gate=0.1), (8 / 3, 0.9, E)]))
    assert notes_of(staccato, device="meshtastic") == "6c,6p,6d,6p,4e"


def test_a_wavering_tempo_is_evened_out_but_a_real_change_is_kept():
    notes = part(in_a_row([C] * 12, beats=1))
    assert notes_of(midi_file(notes, tempos=[(0, 120), (6, 113), (9, 128)])) == ",".join(
        ["4c"] * 12
    )
    assert notes_of(midi_file(notes, tempos=[(0, 120), (10, 60)])).endswith("4c,4c,2c,2c")


@pytest.mark.parametrize(
    ("bpm", "device", "expected"),
    [(72.2, "esphome", "d=4,o=5,b=72"), (400, "esphome", "d=8,o=5,b=200"), (120, "nokia", "b=125")],
)
def test_the_tempo_is_the_nearest_that_the_device_has(bpm, device, expected):
    source = midi_file(part(in_a_row([C, D], beats=1, gate=1)), tempos=[(0, bpm)])
    text, warnings = written(source, device=device)
    assert text.endswith(f"{expected}:c,d")
    is_same_sound = bpm == 400
    assert warnings == ([] if is_same_sound else [f"the rhythm is rounded, at b={parse(text).bpm}"])


def test_a_ringtone_comes_back_from_a_midi_file_as_it_was(tmp_path):
    ringtone = "x:d=16,o=5,b=90:8c,p,d,4e.,32f.,32g.,a,2p,32c6"
    save(ringtone, tmp_path / "x.mid")
    assert written(tmp_path / "x.mid", "rtttl") == (ringtone, [])


@settings(max_examples=60)
@given(performances(closest_beats=0.13))
@pytest.mark.slow
def test_no_note_is_lost_or_moved_by_more_than_a_32nd(source):
    before, after = schedule(source), schedule(written(source, "flipper")[0])
    assert [note.note % 12 for note in after.notes] == [note.note % 12 for note in before.notes]
    beats = [[note.start * each.song.bpm / 60 for note in each.notes] for each in (before, after)]
    assert beats[1] == pytest.approx(beats[0], abs=1 / 8 + 1e-6)


# The track


@pytest.mark.parametrize("other", [BASS, CHORDS, BROKEN_CHORDS, DRONE, FILL])
def test_without_names_the_notes_decide(other):
    assert chosen(midi_file(part(other), part(TUNE))) == 2
    assert chosen(midi_file(part(TUNE), part(other))) == 1


def test_an_echo_of_the_tune_is_not_chosen():
    assert chosen(midi_file(part(TUNE, velocity=50), part(TUNE))) == 2


@pytest.mark.parametrize(
    "name", ["MELODY", "Melodie 1", "LeadVox", "lead", "Vocals", "Piano right", "Piano_RH", "R.H."]
)
def test_a_name_decides(name):
    assert chosen(midi_file(part(TUNE, "Strings"), part(FILL, name))) == 2


@pytest.mark.parametrize(
    "misleading",
    [
        part(FILL, "Mellotron"),
        part(FILL, "Bright Piano"),
        part(FILL, "Backing Vocals"),
        part(FILL, "Counter-melody"),
        part(FILL, "Guitar right", program=26),
        part(FILL, program=81),  # which our reader names "lead"
        part(TUNE, "Melody", channel=9),
    ],
)
def test_a_misleading_name_does_not(misleading):
    assert chosen(midi_file(misleading, part(TUNE, "Strings"))) == 2


def test_the_better_name_wins():
    assert chosen(midi_file(part(TUNE, "Lead Guitar"), part(FILL, "Vocal"))) == 2


def test_drums_are_never_chosen():
    assert chosen(midi_file(part(TUNE, channel=9), part(BASS[:1]))) == 2
    assert chosen(midi_file(part(TUNE, program=119), part(BASS[:1]))) == 2  # a synth drum
    assert chosen("x::wave=noise,c5,d5,e5,f5,g5|c2") == 2


def test_the_choice_is_told_with_the_way_to_change_it():
    source = midi_file(part(BASS, "Low"), part(TUNE, "Flute"), part(TUNE, "Kit", channel=9))
    expected = "track 2 (Flute) is taken as the melody; --track chooses another: 1 (Low)"
    assert written(source, "flipper")[1][0] == expected
    assert not any("melody" in warning for warning in written(source, "rtttl", track="Low")[1])
    assert chosen(schedule(midi_file(*map(part, (TUNE, BASS, CHORDS))), tracks=[1, 2])) != 1


def test_two_hands_on_one_channel(tmp_path):
    left = in_a_row([60, 67, 64, 67] * 4, start=0)
    right = in_a_row([C, E, G], beats=2, start=2)
    path = tmp_path / "x.mid"
    path.write_bytes(midi_file(part(left, "Left", channel=0), part(right, "Right", channel=0)))
    assert len(load(path).tracks) == 1 and len(schedule(path).notes) == 19
    assert notes_of(path, trim=True) == "2c,2e,2g"
    assert "only the leading one (Right) is kept" in written(path, "rtttl")[1][0]
    done = run(path, "--sink", "rtttl", "--start", "bar2", "--loops", 1, "--trim")
    assert done.stdout == "x:d=2,o=5,b=120:e,g,e,g\n"
    assert replace(load(path).tracks[0], notes=()).voices == ()


@pytest.mark.parametrize(
    "others",
    [
        [part(BASS + in_a_row([40] * 30, start=16), channel=0)],
        [part(BASS, channel=0), part([(1, 1, 100)], channel=0)],
        [part(in_a_row([96] * 16, beats=1), "Strings", channel=0)],
    ],
    ids=["a longer left hand", "one high note", "a higher voice with a worse name"],
)
def test_the_leading_voice_of_a_channel(others):
    name = "Melody" if others[0][1] else None
    source = midi_file(*others, part(TUNE, name, channel=0))
    assert notes_of(source, trim=True) == notes_of(midi_file(part(TUNE)), trim=True)


def test_voices_that_take_turns_on_one_channel_are_one_melody():
    verse, chorus = in_a_row([C, D], beats=2), in_a_row([G, A], beats=2, start=4)
    assert notes_of(midi_file(part(verse, channel=0), part(chorus, channel=0))) == "2c,2d,2g,2a"


# Trimming


def test_trim_goes_by_the_melody_and_not_by_the_whole_song():
    source = midi_file(part(in_a_row([C, D], start=6), "Melody"), part(BASS))
    assert notes_of(source).startswith("1p.,8c,8d,1p")
    assert notes_of(source, trim=True) == "8c,8d"


def test_trim_works_with_every_sink_and_keeps_the_loop(tmp_path):
    song = "//@ loop 4\nx:d=4,o=5,b=120:p,p,c,p,e,p|p,p,p,g"
    assert run(song, "--trim", "--extended", "-o", tmp_path / "x.ptttl").returncode == 0
    cut = load(tmp_path / "x.ptttl")
    assert played(cut) == played("x:d=4,o=5,b=120:c,p,e|p,g") and schedule(cut).duration == 1.5
    assert schedule(cut).loop_start == schedule(song).loop_start - 1 > 0


# Meshtastic's 230 bytes


def cut_for_meshtastic(source, **options):
    text, warnings = written(source, device="meshtastic", **options)
    assert 140 < len(text.encode()) <= 230
    return parse(text), next(warning for warning in warnings if "stores 230 bytes" in warning)


def test_a_long_tune_is_cut_at_the_end_of_a_bar():
    song, warning = cut_for_meshtastic("//@ meter 3\nx:d=8,o=5,b=120:[c,d,e]99")
    assert len(song.tracks[0]) == 102 and "at the end of a bar, after 26 of 74 s" in warning


def test_the_bars_are_still_known_after_trimming_an_upbeat():
    song, _ = cut_for_meshtastic("x:d=4,o=5,b=120:2p.,g,[c,d,e,f]99", trim=True)
    assert song.tracks[0].notes[-1].note == F


def test_the_end_of_a_phrase_is_better_than_that_of_a_bar():
    song, warning = cut_for_meshtastic("x:d=8,o=5,b=120:[[c,d]14,e,p]9")
    assert song.tracks[0].notes[-1].note == E and "end of a phrase" in warning


def test_the_name_gives_way_before_the_notes_do():
    notes = "d=4,o=5,b=120:" + ",".join("c" * 100)
    assert written(f"{'n' * 16}:{notes}", device="meshtastic") == (f"{'n' * 16}:{notes}", [])
    text, warnings = written(f"{'n' * 17}:{notes}", device="meshtastic")
    assert text == f"{'n' * 10}:{notes}" and len(warnings) == 1


# Real songs


def pop_songs():
    files = sorted((data_folder() / "pop909").glob("*.mid"))
    assert len(files) == 30
    return files


def melody_of(path):
    """Return the pitch classes of the track MELODY, as mido reads them."""
    track = next(track for track in mido.MidiFile(path).tracks if track.name == "MELODY")
    return [
        message.note % 12 for message in track if message.type == "note_on" and message.velocity
    ]


def pitch_classes(text):
    return [note.note % 12 for note in schedule(text).notes]


@pytest.mark.slow
def test_pop_songs_keep_their_melody():
    for path in pop_songs():
        text, _ = written(path, "rtttl", track="MELODY")
        matcher = SequenceMatcher(None, melody_of(path), pitch_classes(text), autojunk=False)
        assert sum(block.size for block in matcher.get_matching_blocks()) >= 0.95 * len(matcher.a)
        assert "32p" not in text and "d=32" not in text


@pytest.mark.slow
def test_the_melody_is_found_in_pop_songs_without_names():
    rng, found = random.Random(1), 0
    for path in pop_songs():
        file = mido.MidiFile(path)
        rng.shuffle(file.tracks)
        with_notes = [each.name for each in file.tracks if any(m.type == "note_on" for m in each)]
        for track in file.tracks:
            track.name = ""
        found += chosen(bytes_of(file)) == with_notes.index("MELODY") + 1
    assert found >= 27


@pytest.mark.slow
def test_the_melody_is_found_in_game_music_without_names():
    named = found = 0
    for song in map(load, midi_files()):
        is_melody = [bool(re.search("(?i:melody)|Lead", track.name)) for track in song.tracks]
        if any(is_melody):
            named += 1
            nameless = tuple(replace(track, name=None) for track in song.tracks)
            found += is_melody[chosen(replace(song, tracks=nameless)) - 1]
    assert named >= 25 and found >= 0.7 * named


@pytest.mark.slow
def test_one_command_gives_a_tune_for_meshtastic():
    done = run(*pop_songs(), "--device", "meshtastic", "--trim")
    for path, text in zip(pop_songs(), done.stdout.splitlines(), strict=True):
        assert len(text.encode()) <= 230 and schedule(text).notes[0].start == 0
        assert len(start := pitch_classes(text)) > 30 and start == melody_of(path)[: len(start)]
    assert run("--check", "--device", "meshtastic", input=done.stdout).returncode == 0
    assert len(run(pop_songs()[0], "--device", "meshtastic", "--trim").stderr.splitlines()) == 3
