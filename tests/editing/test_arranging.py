"""`join`, `together`, `transposed` and `excerpt`."""

import io
from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ptttl_play as pp
from ptttl_play.model.instrument import SETTINGS
from ptttl_play.model.sweeps import steady_value
from ptttl_play.timeline.timeline import default_waves
from support.copies import in_mido
from support.game_music import midi_files
from support.midi import exported
from support.midi_files import file_of, note
from support.needs import run
from support.songs import HARBOUR, WALK, expressive_songs, played, rebuilt, songs, whole_songs
from support.sound import rms

ANY_SONG = songs(tracks=3) | expressive_songs() | whole_songs(tempo_sweeps=False)
PEDAL_AND_WORDS = file_of(
    "0:f07e7f0901f7 0:ff056c61 0:b0407f 0:903c64 100:a03c40 200:803c40 400:b04000 "
    "500:ff056c69 500:903e64 500:d030 1000:803e40"
)


def sounds(source, offset=0):
    """Each note's time, and all that decides how it sounds, whichever track has it."""
    timeline, found = pp.schedule(source), []
    waves = default_waves(timeline)
    for each in timeline.notes:
        instrument = replace(each.instrument, wave=each.instrument.wave or waves[each.track])
        tick = timeline.song.tracks[each.track].starts[each.number]
        curves = timeline.curves[each.track]
        values = [
            steady_value(instrument, key, False) if not curve else curves.value_at(key, tick)
            for key, curve in curves._asdict().items()
        ]
        others = [getattr(instrument, key) for key in SETTINGS if key not in curves._fields]
        kind = repr((each.note, each.written[2:6], others, [round(float(v), 4) for v in values]))
        found.append((round(each.start + offset + 1e-9, 4), kind, round(each.duration + 1e-9, 4)))
    return sorted(found)


def bars(song):
    return [(m.tick / 1920, f"{m.numerator:g}/{m.denominator}") for m in song.meters]


def names_and_notes(song):
    return [(each.name, [n.note for n in each if n.note]) for each in song.tracks]


def messages(source):
    file, _ = exported(source)
    return [
        (round(time, 3), each.bytes()) for time, each in timed(file) if each.type != "track_name"
    ]


def timed(file):
    return zip(np.cumsum([each.time for each in file]), file, strict=True)


@settings(max_examples=120)
@given(st.lists(ANY_SONG, min_size=1, max_size=3))
def test_each_joined_song_sounds_as_it_does_alone(texts):
    song, expected, offset = pp.join(*texts), [], 0
    for text in texts:
        expected += sounds(text, offset)
        offset += pp.schedule(text).duration
    actual = sounds(song)
    assert [kind for _, kind, _ in actual] == [kind for _, kind, _ in sorted(expected)]
    # The steps of a tempo sweep move a little if it runs past its song's end.
    times = [
        [(start, seconds) for start, _, seconds in each] for each in (actual, sorted(expected))
    ]
    assert np.allclose(*times, atol=1e-3)
    assert rebuilt(song) == song
    again = pp.parse(pp.dumps(song, extended=True, on_warning=len))
    assert len(pp.schedule(again).notes) == len(expected)
    assert pp.schedule(again).duration == pytest.approx(offset, abs=1e-3)
    exported(song), pp.dumps(song, on_warning=len)


@settings(max_examples=60)
@given(ANY_SONG, ANY_SONG, st.integers(-12, 8), st.floats(0, 0.9))
def test_the_other_functions_make_valid_songs_too(text, other, semitones, share):
    start = share * pp.schedule(text).duration
    for song in (pp.together(text, other), pp.transposed(text, semitones), pp.excerpt(text, start)):
        assert rebuilt(song) == song
    assert played(pp.transposed(text, semitones)) == played(pp.schedule(text, transpose=semitones))


def test_a_song_joined_to_itself_is_the_song_written_twice():
    text = "x:d=4,o=4,b=90:{0}c,d,e,2g.,2p|{0}1c3,1g3"
    twice = "x:d=4,o=4,b=90:[c,d,e,2g.,2p]2|[1c3,1g3]2"
    assert pp.join(text.format(""), text.format("")) == pp.parse(twice)


def test_tracks_are_matched_by_name_and_then_in_order():
    first = "//@ track 1 name=lead\n//@ track 2 name=bass\na:o=4:c|d|e"
    second = "//@ track 1 name=bass\n//@ track 2 name=lead\n//@ track 3 name=pad\nb:o=4:f|g|a"
    third = "//@ track 1 name=horn\nc:o=4:b|c5"
    assert names_and_notes(pp.join(first, second, third)) == [
        ("lead", [60, 67, 72]),
        ("bass", [62, 65]),
        ("pad", [64, 69]),
        ("horn", [71]),
    ]


def test_a_part_alone_finds_its_track_by_its_songs_name():
    tune, bass = pp.from_notes([(0, 4, 72)], name="tune"), pp.from_notes([(0, 4, 36)], name="bass")
    song = pp.join(bass, pp.together(tune, bass, name="verse"), name="whole")
    assert names_and_notes(song) == [("bass", [36, 36]), ("tune", [72])]
    assert song.name == "whole" and [each.name for each in song.sections] == ["bass", "verse"]
    assert names_and_notes(pp.join(tune, bass)) == [(None, [72, 36])]


def test_an_excerpt_of_a_performance_has_no_slivers():
    file = file_of(note(0, 2008, 60) + note(0, 2500, 48) + note(2000, 10, 62) + note(3990, 500, 64))
    assert [each.note for each in pp.schedule(pp.excerpt(file, "bar2", "bar3")).notes] == [62, 48]


def test_drums_are_matched_with_drums():
    song = pp.join("a:o=4,wave=drums:kick", "b:o=4:c|wave=drums,snare")
    assert names_and_notes(song) == [(None, [36, 38]), (None, [60])]


def test_the_samples_of_each_song_are_kept():
    first = "//@ track 1 cutoff=500 pan=-1\na:d=4,o=4,b=120:c,e,p|g,a,p"
    second = "//@ track 2 wave=sine release=200\nb:d=4,o=5,b=60:volume=1>0,c,p|e,p"
    expected = np.concatenate([pp.render(each, 8000, 2) for each in (first, second)])
    assert rms(pp.render(pp.join(first, second), 8000, 2) - expected) < 0.002 * rms(expected)


def test_each_song_keeps_its_bars_its_key_and_its_sections():
    waltz = "//@ meter 3/4\nwaltz:d=4,b=60,key=D:c,d,e,2f"
    song = pp.join(WALK, waltz, HARBOUR)
    assert bars(song) == [(0, "4/4"), (16, "3/4"), (21, "4/4"), (26, "6/8"), (29, "4/4")]
    assert song.meters[2].pickup_ticks == 1920
    assert [(key.tick / 1920, key.sharps) for key in song.key_signatures] == [(16, 2), (21, 0)]
    assert [each.name for each in song.sections][3:6] == ["chorus", "waltz", "start"]
    assert played(pp.excerpt(song, "waltz", "start")) == played(waltz)


def test_parts_of_a_bar_make_a_bar_together():
    half, long = "a:d=4:c,d", "b:d=4:c,d,e,f,g"
    assert bars(pp.join(half, half, half)) == [(0, "4/4")]
    assert bars(pp.join(long, long)) == [(0, "4/4"), (5, "4/4")]


def test_loops():
    plain, with_intro = "a:d=4:c,d", "//@ loop 1\nb:d=4:c,d"
    assert pp.join(with_intro, plain).loop_spans == ((0, 4 * 1920),)
    assert pp.join(plain, with_intro).loop_spans == ((3 * 1920, 4 * 1920),)
    assert pp.join(plain, "//@ stay 0 1\nb:d=4:c,d", plain).loop_spans == ((3840, 5760),)


def test_a_controller_ends_with_its_song():
    (track,) = pp.join("a:d=4:cc74=20,cc64=127,c", "b:d=4:d").tracks
    changes = [(each.tick, each.controller, each.value) for each in track.controllers]
    assert changes == [(0, 64, 127), (0, 74, 20), (1920, 64, None), (1920, 74, None)]


@pytest.mark.parametrize("combine", [pp.join, pp.together])
def test_text_keeps_its_levels_and_its_drums_beside_a_midi_file(combine):
    text = "//@ track 1 volume=0.25\n//@ track 2 wave=drums\na:d=4,o=4,b=120:c|c6"
    song = combine(text, file_of(note(0, 480, 72)))
    assert song.midi_mix and song.tracks[1].notes[0].note == 36

    def volumes(source):
        return [data[2] for _, data in messages(source) if data[0] >> 4 == 0xB and data[1] == 7][:1]

    assert volumes(pp.schedule(song, tracks=[0])) == volumes(pp.schedule(text, tracks=[0])) == [50]


def test_a_timeline_is_a_source_with_its_options(tmp_path):
    text = "x:d=4,o=4,b=120:c,e|g,a|c3,volume=0.5,d3|wave=drums,kick,snare"
    timeline = pp.schedule(text, 2, 2.25, wave={0: "sine"}, volume=0.5, loops=1, tracks=[0, 2, 3])
    for song in (pp.join(timeline), pp.transposed(timeline, 0), pp.excerpt(timeline)):
        expected = [(n.start, n.duration, n.frequency) for n in timeline.notes]
        actual = [(n.start, n.duration, n.frequency) for n in pp.schedule(song).notes]
        assert np.allclose(actual, expected)
        waves = [each.wave for each in pp.schedule(song).instruments]
        assert waves[0] == "sine" and pp.schedule(song).instruments[0].volume == 0.5


def test_any_kind_of_source(tmp_path):
    (path := tmp_path / "a.rtttl").write_text("a:d=4,o=4,b=60:c")
    with path.open() as file:
        song = pp.join(path, str(path), path.read_bytes(), file, file, pp.load(path))
    assert [each.start for each in pp.schedule(song).notes] == [0, 1, 2, 3, 4, 5]


def test_the_warnings_of_the_sources_are_kept():
    (warning,) = pp.together("a::c", "b:d=4,q=1:c").warnings
    assert "'q'" in warning.message


@pytest.mark.parametrize(
    ("function", "flags"),
    [
        (lambda path: pp.transposed(path, 3), ["--transpose", 3]),
        (lambda path: pp.excerpt(path, 0.25, "0:00.75"), ["--start", 0.25, "--end", 0.75]),
        (lambda path: pp.together(path, path), ["--together", "x.mid"]),
    ],
)
def test_a_midi_file_comes_out_as_from_the_command(tmp_path, function, flags):
    (path := tmp_path / "x.mid").write_bytes(PEDAL_AND_WORDS)
    assert run(path, *flags, "-o", "command.mid", cwd=tmp_path).returncode == 0
    pp.save(function(path), tmp_path / "python.mid")
    assert (tmp_path / "python.mid").read_bytes() == (tmp_path / "command.mid").read_bytes()
    assert any(each.type == "lyrics" for each in in_mido(tmp_path / "python.mid"))


def test_excerpts_of_a_midi_file_keep_its_messages_when_joined():
    song = pp.load(io.BytesIO(PEDAL_AND_WORDS))
    found = messages(joined := pp.join(song, pp.transposed(song, 2)))
    assert not joined.warnings
    assert [data[1] for _, data in found if data[0] == 0xA0] == [60, 62]
    assert sum(data[0] == 0xF0 for _, data in found) == 1
    assert sum(data[:2] == [0xFF, 5] for _, data in found) == 4


def test_lost_midi_events_get_a_warning():
    (warning,) = pp.together("a::c", PEDAL_AND_WORDS).warnings
    assert "aftertouch" in warning.message and "lyrics" in warning.message
    (warning,) = pp.join("a::c", PEDAL_AND_WORDS).warnings
    assert "aftertouch" in warning.message and "lyrics" not in warning.message


def test_any_join_keeps_the_lyrics_on_their_notes():
    other = file_of("0:ff056c6f 250:ff050d" + note(0, 500, 70, channel=3) + note(0, 500, 50))
    file, _ = exported(pp.join("a:d=4,b=60:c", PEDAL_AND_WORDS, other))
    lyrics = [(round(time, 3), each.text) for time, each in timed(file) if each.type == "lyrics"]
    assert lyrics == [(1, "la"), (1.5, "li"), (2, "lo"), (2.25, "\r")]


def states_of_synth(song):
    """For each note that a MIDI file of the song strikes, its key and its channel's settings."""
    channels, found = defaultdict(lambda: {"program": 0, 1: 0, 10: 64, 64: 0, 91: 40}), Counter()
    for each in exported(song)[0]:
        if each.type == "program_change":
            channels[each.channel]["program"] = each.program
        elif each.type == "control_change" and each.control in channels[each.channel]:
            channels[each.channel][each.control] = each.value
        elif each.type == "note_on":
            found[(each.note, each.channel == 9, *channels[each.channel].values())] += 1
    return found


def test_each_joined_midi_file_keeps_its_programs_pans_and_controllers():
    parts = [pp.excerpt(path, 10, 20) for path in midi_files()[3:80:19]]
    song = pp.join(*parts)
    alone = (replace(part, messages=(), tracks=map(replace, part.tracks)) for part in parts)
    assert states_of_synth(song) == sum(map(states_of_synth, alone), Counter())
    assert rebuilt(song) == song and rms(pp.render(song, 8000)) > 0.03


def test_tracks_on_one_channel_become_one_whatever_their_names():
    first = "//@ track 1 name=x channel=2 program=74 cc91=100\na:d=4,o=4:c"
    second = "//@ track 1 name=y channel=2 pan=1\nb:d=4,o=4:d"
    song = pp.join(first, second)
    assert states_of_synth(song) == states_of_synth(first) + states_of_synth(second)


@pytest.mark.parametrize(
    ("attempt", "words"),
    [
        (lambda: pp.join(), "join needs at least one song"),
        (lambda: pp.together(["a::c"]), r"together\(\*songs\)"),
        (lambda: pp.together(*["a::c"] * 257), "^the song needs more than the limit of 256"),
        (lambda: pp.join(*["a::[c]1000"] * 1001), "limit of 1,000,000 notes"),
        (lambda: pp.transposed("a:o=8:c", 24), r"\+24 moves c8 out of the range"),
        (lambda: pp.join(pp.schedule("a:b=900:c", speed=20)), "bpm must be from 1 to 10000"),
        (lambda: pp.excerpt("a::c", "verse"), "^start takes seconds .* not 'verse'"),
        (lambda: pp.excerpt("a::c", -1), "^start must be 0 or more"),
        (lambda: pp.excerpt("a::c", "bar2"), "^start bar2 is not before the song's end"),
    ],
)
def test_mistakes(attempt, words):
    with pytest.raises((TypeError, ValueError), match=words):
        attempt()
