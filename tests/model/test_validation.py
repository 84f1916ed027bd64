"""A song that exists is valid, and prints as one short line."""

from dataclasses import replace
from fractions import Fraction
from math import inf, nan

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ptttl_play as pp
from ptttl_play import ControllerChange, Curves, Note, Section, SlidePoint, Song, Track, Vibrato
from support.game_music import midi_files
from support.needs import ROOT
from support.songs import expressive_songs, rebuilt, whole_songs

GOOD = Note(64, 1920)
TRACK = Track((GOOD, GOOD))


@pytest.mark.parametrize(
    ("note", "error", "words"),
    [
        (Note(60, -5), ValueError, r" \(c4\): ticks must be 0 or more, not -5"),
        (Note(60, 0), ValueError, "ticks must be more than 0. For a chord, use from_notes"),
        (Note(None, 0), ValueError, "ticks must be more than 0"),
        (Note(60, nan), ValueError, "not nan"),
        (Note(60, inf), ValueError, "not inf"),
        (Note(60, "1"), TypeError, "ticks must be a number"),
        (Note(60.5, 1), TypeError, "note must be a whole number, not 60.5"),
        (Note("c4", 1), TypeError, "note must be a whole number, not 'c4'"),
        (Note(128, 1), ValueError, "note must be from 0 to 127, not 128"),
        (Note(60, 1, level=100), ValueError, "level must be from 0 to 1, not 100"),
        (Note(60, 1, style="legato"), ValueError, "style must be one of n, c, s"),
        (Note(60, 1, 7), TypeError, r"vibrato must be \(rate, depth\), not 7"),
        (Note(60, 1, Vibrato(-1, 5)), ValueError, "vibrato: rate must be from 0"),
        (Note(60, 1, slide=(SlidePoint(0.0, 2.0),)), ValueError, "from share 0 to share 1"),
        (Note(60, 1, slide=[(0, 0), (1, 2), (0.5, 0), (1, 0)]), ValueError, "in order"),
        (Note(60, 1, slide=(SlidePoint(0.0, nan), SlidePoint(1.0, 0))), ValueError, "semitones"),
        (Note(60, 1, instrument="sine"), TypeError, "instrument must be an Instrument"),
        (Note(60, 9, held_ticks=3), ValueError, "held_ticks is only for a note that lasts longer"),
        ((60, 1920), TypeError, r"must be a Note, not \(60, 1920\)"),
    ],
)
def test_a_bad_note_is_named(note, error, words):
    with pytest.raises(error, match=rf"^track 'bass': notes\[1\].*{words}"):
        Track((GOOD, note), "bass")
    with pytest.raises(error, match=r"notes\[1\]"):
        replace(TRACK, notes=[GOOD, note])
    with pytest.raises(error, match=r"notes\[1\]"):
        pp.track_of([(0, GOOD), (0, note)])


@pytest.mark.parametrize(
    ("record", "changes", "words"),
    [
        (TRACK, {"name": 3}, "name must be a string"),
        (TRACK, {"notes": GOOD}, r"notes\[0\] must be a Note"),
        (TRACK, {"instrument": "sine"}, "instrument must be an Instrument"),
        (TRACK, {"controllers": [ControllerChange(0, 6, 1)]}, "controller 6 is reserved"),
        (TRACK, {"controllers": [ControllerChange(0, 74, 128)]}, "value must be from 0 to 127"),
        (TRACK, {"controllers": [ControllerChange(0, 74, None, 9, 9)]}, "a sweep needs"),
        (TRACK, {"curves": Curves(pan=((0, 2),))}, r"pan\[0\]: value must be from -1 to 1"),
        (None, {"bpm": 0}, "bpm must be from 1 to 10000, not 0"),
        (None, {"bpm": "120"}, "bpm must be a number"),
        (None, {"name": None}, "name must be a string"),
        (None, {"tracks": [[GOOD]]}, r"tracks\[0\] must be a Track"),
        (None, {"tracks": []}, "at least one note or rest"),
        (None, {"tracks": [Track([])]}, "at least one note or rest"),
        (None, {"tracks": [TRACK] * 257}, "limit of 256 tracks"),
        (None, {"tempo_changes": [(9, 60), (3, 90)]}, "in order of time"),
        (None, {"tempo_changes": [(9, -60)]}, r"tempo_changes\[0\]: bpm must be"),
        (None, {"meter": 0}, "meter must be"),
        (None, {"loops": -2}, "loops must be -1 or more"),
        (None, {"loop_tick": 3840}, "within the song's 3840 ticks"),
        (None, {"stays": [(0, 1920), (960, 3000)]}, "after any other"),
        (None, {"sections": [("a", -1)]}, r"sections\[0\]: tick must be 0 or more"),
        (None, {"swing": 100}, "swing must be from 10 to 90"),
        (None, {"key_signatures": [pp.KeySignature(0, 8)]}, "sharps must be from -7 to 7"),
    ],
)
def test_any_other_bad_value_is_refused(record, changes, words):
    with pytest.raises((TypeError, ValueError), match=words):
        replace(record or Song("x", 120, [TRACK]), **changes)


def test_a_negative_start_is_named():
    with pytest.raises(ValueError, match=r"notes\[1\]: its start must be 0 or more, not -1"):
        pp.track_of([(0, GOOD), (-1, GOOD)])


@pytest.mark.parametrize("suffix", ["mid", "ptttl", "rtttl", "json", "wav"])
def test_floats_numpy_numbers_and_lists_give_the_same_file(tmp_path, suffix):
    loose = [
        Note(60.0, 960.0, [np.float32(6), 9], level=np.float32(0.5)),
        Note(np.int64(62), np.int32(960), slide=[(0, 0), (1, np.int8(2))]),
    ]
    clean = (
        Note(60, 960, Vibrato(6, 9), level=0.5),
        Note(62, 960, slide=(SlidePoint(0, 0), SlidePoint(1, 2))),
    )
    songs = Song("x", np.int16(90), [Track(loose)]), Song("x", 90, (Track(clean),))
    assert songs[0] == songs[1] and hash(songs[0]) == hash(songs[1])
    paths = [tmp_path / f"{number}.{suffix}" for number in range(2)]
    for song, path in zip(songs, paths, strict=True):
        pp.save(song, path)
    if suffix != "json":  # where 6.0 is not written as 6
        assert paths[0].read_bytes() == paths[1].read_bytes()
    assert pp.schedule(songs[0]).notes == pp.schedule(songs[1]).notes


def test_a_song_that_is_cut_short_stays_whole():
    song = pp.parse("//@ section a\nx:d=4,o=4,b=60:1c+e;\n//@ section b\ng")
    cut = replace(song, tracks=[replace(song.tracks[0], notes=song.tracks[0].notes[:1])])
    assert [(note.note, note.duration) for note in pp.schedule(cut).notes] == [(64, 4)]
    assert pp.schedule(cut).duration == 4 and cut.sections == (Section("a", 0),)


def test_the_notes_of_a_chord_can_be_moved_to_another_track():
    (track,) = pp.parse("x:d=4,o=4,b=60:c+e,p,2g+b,p").tracks
    assert pp.track_of(zip(track.starts, track.notes, strict=False)) == track


def test_256_notes_may_sound_at_once():
    chord = [(0, Note(60, 10))] * 255 + [(0, Note(30, 99)), (50, GOOD)]
    assert len(pp.track_of(chord)) == 257


@settings(max_examples=60)
@given(expressive_songs() | whole_songs())
def test_the_parser_makes_only_what_the_checks_allow(text):
    song = pp.parse(text)
    assert rebuilt(song) == song


def test_so_does_the_reader_of_midi_files():
    for path in midi_files()[::8]:
        assert rebuilt(song := pp.load(path)) == song


ODD = st.sampled_from([0, 1, 60, 127, 128, -1, 0.5, 60.0, nan, None, "n", Fraction(7, 2), 10**17])


@settings(max_examples=300)
@given(st.sampled_from(Note._fields), ODD, st.sampled_from([GOOD, Note(60, 0, held_ticks=9)]))
def test_the_quick_check_of_notes_agrees_with_the_full_one(field, value, base):
    def outcome(note):
        try:
            return repr(Track([note]).notes)
        except (TypeError, ValueError) as error:
            return str(error)

    class Unusual(Note):  # which the quick check leaves to the full one
        pass

    note = base._replace(**{field: value})
    assert outcome(note) == outcome(Unusual(*note))


def test_a_song_a_track_and_a_timeline_print_as_one_short_line():
    song = pp.parse("//@ track 1 name=lead\ntune:d=4,o=5,b=90:c+e,p,2g|c")
    assert repr(song) == "<Song 'tune': 2 tracks, 4 notes, 4 beats at 90 bpm>"
    assert repr(song.tracks) == "(<Track 'lead': 3 notes, 4 beats>, <Track: 1 note, 1 beat>)"
    assert repr(pp.Instrument("sine", pan=1)) == "Instrument(wave='sine', pan=1)"
    long = replace(pp.load(ROOT / "examples/songs/ferry.ptttl"), name="a\n" * 100)
    for text in map(repr, (long, pp.schedule(long), replace(long.tracks[0], name=long.name))):
        assert len(text) < 130 and "\n" not in text
