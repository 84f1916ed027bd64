"""The encoding of a MIDI file's track names and markers."""

import io
from dataclasses import replace

import mido
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from ptttl_play import Section, load, parse
from support.midi import exported


def names_in(data):
    """The names of the song, its one track and its sections."""
    song = load(io.BytesIO(data))
    return [song.name, song.tracks[0].name, *(section.name for section in song.sections)]


def saved(file):
    file.save(file=(out := io.BytesIO()))
    return out.getvalue()


def file_with(title, track, *markers, lyrics=b""):
    """From names as bytes, which mido writes unchanged if they are given as Latin-1."""
    title, track, lyrics, *markers = (b.decode("latin-1") for b in (title, track, lyrics, *markers))
    conductor = [
        mido.MetaMessage("track_name", name=title),
        mido.MetaMessage("lyrics", text=lyrics),
        *(mido.MetaMessage("marker", text=marker, time=1) for marker in markers),
    ]
    notes = [
        mido.MetaMessage("track_name", name=track),
        mido.Message("note_on"),
        mido.Message("note_off", time=480 + len(markers)),
    ]
    return saved(mido.MidiFile(tracks=[mido.MidiTrack(conductor), mido.MidiTrack(notes)]))


def export_of(title, track, section):
    song = parse("x::c")
    tracks = (replace(song.tracks[0], name=track),)
    song = replace(song, name=title, tracks=tracks, sections=(Section(section, 0),))
    return saved(exported(song)[0])


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp932", ["朝の道", "メロディ", "ベース"]),
        ("cp932", ["Morning", "Piano", "イントロ", "サビの前"]),
        ("cp1252", ["Don’t", "Piano"]),
        ("cp1252", ["Für Elise", "Spår 1"]),
        ("cp1251", ["Калинка", "Мелодия", "Припев"]),
        ("gb18030", ["茉莉花", "主旋律", "前奏"]),
    ],
)
def test_the_encoding_is_detected(encoding, names):
    assert names_in(file_with(*(name.encode(encoding) for name in names))) == names


def test_padding_and_lyrics_do_not_mislead():
    title, track = "朝の道".encode("cp932") + bytes(20), "メロディ".encode("cp932")
    data = file_with(title, track, lyrics="Schöne Grüße für dich ".encode("cp1252") * 20)
    assert names_in(data) == ["朝の道", "メロディ"]


def test_a_name_that_looks_like_binary_data():
    assert names_in(file_with(b"GIF89a", "曲".encode())) == ["GIF89a", "曲"]


def test_a_great_many_names():
    markers = [f"場面 {number}" for number in range(30_000)]
    names = ["朝の道", "メロディ", *markers]
    assert names_in(file_with(*(name.encode("cp932") for name in names))) == names


LETTERS = st.characters(categories=["L", "N"], max_codepoint=0x2FFFF)
ASCII = st.text("abcdeABCDE123", max_size=6)
ONE_ACCENT = st.tuples(ASCII, st.sampled_from("éüñåßÉøłőč’"), ASCII).map("".join)
NAMES = st.one_of(ASCII.filter(bool), ONE_ACCENT, st.text(LETTERS, min_size=1, max_size=8))


@given(st.tuples(NAMES, NAMES, NAMES))
@example(("é", "a", "b"))
def test_names_in_utf_8_are_always_right(names):
    assert names_in(file_with(*(name.encode() for name in names))) == list(names)


@given(st.tuples(NAMES, NAMES, NAMES))
@example(("ł", "a", "b"))
@example(("Don’t", "曲", "я"))
def test_our_exports_read_back(names):
    assert names_in(export_of(*names)) == list(names)


@pytest.mark.parametrize(
    "names",
    [
        ["Für Elise", "lead", "intro"],
        ["Café", "Flûte", "Thème"],
        ["Don’t", "Flûte", "intro"],
        ["ñ", "Track 1", "A"],
    ],
)
def test_our_exports_with_western_accents_read_back(names):
    assert names_in(export_of(*names)) == names


def test_a_western_name_is_written_as_other_programs_expect_it():
    assert "Für Elise".encode("latin-1") in export_of("Für Elise", "lead", "intro")
