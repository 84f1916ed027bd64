import io
import logging
import os

import pytest

from ptttl_play import DeviceError, ParseError, load, load_all, parse, play, save, schedule
from support.songs import played

pytestmark = pytest.mark.portability

SONG = "tune:d=4,o=5,b=120:c,p,8e,p"
FLIPPER_HEADER = "Filetype: Flipper Music Format"
FLIPPER_FIELDS = "BPM: 90\nDuration: 8\nOctave: 5\nNotes: C, D\n"


def test_every_kind_of_source(tmp_path):
    path = tmp_path / "tune.txt"
    path.write_text(SONG)
    sources = [path, str(path), io.StringIO(SONG), io.BytesIO(SONG.encode()), parse(SONG)]
    assert [played(each) for each in sources] == [played(SONG)] * 5
    with pytest.raises(ParseError):
        parse(str(path))


@pytest.mark.parametrize("name", ["theme.ptttl", "songs/theme", "C:\\songs\\a.rtttl"])
def test_a_missing_file_is_not_taken_for_notation(name):
    with pytest.raises(FileNotFoundError) as caught:
        schedule(name)
    assert caught.value.filename == name
    assert caught.value.strerror == "No such file (check the name and the folder)"


@pytest.mark.parametrize(
    ("name", "suggested"),
    [
        ("tuen.rtttl", "tune.rtttl"),
        ("tune.rttl", "tune.rtttl"),
        ("TUNES.rtttl", "tune.rtttl"),
        ("tune.midi", "tune.mid"),
        ("theme", "theme.ptttl"),
        ("gaem.py", "game.py"),
        ("gone.rtttl", None),  # only the suffix is alike
        ("intro.ptttl", None),  # intro.wav is no song
        ("level.ptttl", None),  # levels.ptttl is a folder
        ("tune.rtttl/tune.rtttl", None),
        ("a\0b/tune.rtttl", None),
    ],
)
def test_a_missing_file_suggests_a_similar_name(tmp_path, monkeypatch, name, suggested):
    monkeypatch.chdir(tmp_path)
    os.makedirs("songs/levels.ptttl")
    for existing in ("tune.rtttl", "tune.mid", "theme.ptttl", "intro.wav", "game.py"):
        (tmp_path / "songs" / existing).touch()
    with pytest.raises(FileNotFoundError) as caught:
        schedule(os.path.join("songs", name))
    if suggested:
        path = os.path.join("songs", suggested)
        assert caught.value.strerror == f"No such file (did you mean '{path}'?)"
    else:
        assert "did you mean" not in caught.value.strerror


def test_a_similar_name_is_found_in_the_current_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "theme.ptttl").touch()
    with pytest.raises(FileNotFoundError, match=r"did you mean 'theme\.ptttl'"):
        schedule("them.ptttl")


@pytest.mark.parametrize("name", ["ring.mp3", "ring", "ring.txt"])
def test_binary_data_is_read_as_midi_only_if_it_is_midi(tmp_path, name):
    save(SONG, path := tmp_path / name, sink="mid")
    midi = path.read_bytes()
    path.write_bytes(b"RIFF\0\0\0\0RMIDdata" + len(midi).to_bytes(4, "little") + midi)
    assert load(path).dialect == "midi"
    path.write_bytes(b"\xff\xfb\x90\0" + bytes(range(256)))
    with pytest.raises(ParseError, match="this is binary data, not the text of a song"):
        load(path)


def test_a_source_of_the_wrong_type_is_named():
    with pytest.raises(TypeError, match="a path or an open file, not bytes; parse takes"):
        load(SONG.encode())
    with pytest.raises(TypeError, match="a song, a path, a file or a string, not int"):
        schedule(5)


@pytest.mark.parametrize("option", ["dialect", "underscore"])
def test_a_bad_option_is_named(option):
    with pytest.raises(ValueError, match=f"{option} must be one of auto, .*, not 'abc'"):
        parse(SONG, **{option: "abc"})


def test_the_suffix_ptttl_picks_the_dialect(tmp_path):
    (tmp_path / "a.ptttl").write_text("a::c")
    assert load(tmp_path / "a.ptttl").bpm == 123
    with pytest.raises(ParseError, match="folder"):
        load(tmp_path)


def test_a_bad_song_does_not_cost_the_others(tmp_path):
    path = tmp_path / "all.txt"
    path.write_text("one:d=4:c\n\ntwo:d=4:c,z\nthree:d=4:e\n")
    songs = load_all(path)
    assert [song.name for song in songs] == ["one", "three"]
    assert [(error.line, error.column) for error in songs.errors] == [(3, 11)]
    with pytest.raises(ParseError, match=r"(?s)3 songs.*load_all to read them all"):
        load(path)


@pytest.mark.posix
@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda path: path.symlink_to("gone"), "No such file"),
        (lambda path: path.symlink_to(path.name), "symbolic links"),
        (lambda path: os.mkfifo(path), "not an ordinary file"),
    ],
    ids=["a dangling link", "a link to itself", "a pipe"],
)
def test_an_entry_that_cannot_be_read_does_not_cost_the_others(tmp_path, make, words):
    make(bad := tmp_path / "a.rtttl")
    with pytest.raises(ParseError, match=words):
        load_all(tmp_path)
    (tmp_path / "b.rtttl").write_text(SONG)
    songs = load_all(tmp_path)
    assert [song.name for song in songs] == ["tune"]
    assert [(str(bad) in str(error), words in error.message) for error in songs.errors] == [(1, 1)]


def test_a_folder_that_cannot_be_listed_is_reported(tmp_path, monkeypatch):
    (tmp_path / "a.rtttl").write_text(SONG)
    (locked := tmp_path / "locked").mkdir()
    scandir = os.scandir

    def refuse(path):  # permissions would not stop root, who runs the tests in a container
        if path == str(locked):
            raise PermissionError(13, "Permission denied", path)
        return scandir(path)

    monkeypatch.setattr(os, "scandir", refuse)
    songs = load_all(tmp_path)
    assert len(songs) == 1 and [str(error) for error in songs.errors] == [
        f"{locked}:1:1: error: this cannot be read: Permission denied"
    ]


def test_the_timeline():
    timeline = schedule(SONG, speed=2, transpose=-3)
    assert timeline.duration == pytest.approx(0.875)
    assert played(timeline) == [(0, 0, 0.25, 69, None), (0, 0.5, 0.125, 73, None)]
    assert timeline.notes[0].frequency == 440


def test_rounding_does_not_add_up():
    last = schedule("x:d=32,b=997:" + "c," * 99_999 + "d").notes[-1]
    assert last.start == pytest.approx(99_999 * 7.5 / 997, abs=1e-10)


@pytest.mark.parametrize("speed", [0, -1, float("nan"), float("inf")])
def test_a_bad_speed_is_named(speed):
    with pytest.raises(ValueError, match="speed"):
        schedule(SONG, speed)


# The log


@pytest.fixture
def logged(caplog):
    """Give a function that returns the log's lines, except those of the RTTTL and PTTTL parser."""
    caplog.set_level(logging.INFO, "ptttl_play")
    return lambda: [
        record.getMessage()
        for record in caplog.records
        if record.name.startswith(("ptttl_play.loading", "ptttl_play.notation"))
        and not record.name.startswith("ptttl_play.notation.ptttl")
    ]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_the_log_names_the_file_and_its_encoding(tmp_path, logged, encoding):
    path = tmp_path / "a.txt"
    path.write_bytes(f"caf\xe9 {SONG}".encode(encoding))
    load(path)
    assert logged() == [f"reading {path}", f"{path} is decoded as {encoding}"]


def test_the_log_of_sources_that_have_no_name(logged):
    schedule(SONG)
    assert logged() == []
    load(io.BytesIO(SONG.encode()))
    assert logged() == ["reading an open file that has no name", "the input is decoded as ascii"]


def test_the_log_says_why_a_file_goes_to_a_plugin(tmp_path, logged):
    by_content, by_suffix = tmp_path / "a.txt", tmp_path / "b.mid"
    save(SONG, by_content, sink="mid")
    by_suffix.write_text(SONG)
    load(by_content)
    with pytest.raises(ParseError):
        load(by_suffix)
    assert [line for line in logged() if "plugin '" in line] == [
        f"{by_content} goes to the reader plugin 'mid', because it is MIDI data",
        f"{by_suffix} goes to the reader plugin 'mid', because of its suffix",
    ]


@pytest.mark.parametrize(
    ("name", "text", "dialect", "line"),
    [
        (
            "x.fmf",
            f"{FLIPPER_HEADER}\n{FLIPPER_FIELDS}",
            "auto",
            f"flipper, because it has the header '{FLIPPER_HEADER}'",
        ),
        ("x.fmf", FLIPPER_FIELDS, "auto", "flipper, because its file's name ends in .fmf"),
        ("x.txt", FLIPPER_FIELDS, "flipper", "flipper, because that dialect was asked for"),
        (
            "a.txt",
            "x: 4g1 8a1",
            "auto",
            "composer, because a line is mostly Composer notes, with spaces between them",
        ),
        ("a.txt", "x: 4g1", "composer", "composer, because that dialect was asked for"),
    ],
)
def test_the_log_says_why_a_song_is_in_its_notation(tmp_path, logged, name, text, dialect, line):
    (tmp_path / name).write_text(text)
    load(tmp_path / name, dialect)
    assert logged()[2:] == [f"song 'x' is read as {line}"]


@pytest.mark.parametrize(
    ("call", "kind", "words"),
    [
        (lambda: load(SONG), OSError, "use parse" if os.name == "posix" else ""),
        (lambda: save("a.wav", parse(SONG)), TypeError, "the song and then a path"),
        (lambda: play(SONG, loop=True), TypeError, "the sink 'pygame' has no option 'loop'"),
        (lambda: play(SONG, -1), TypeError, "sink must be a string or a LiveSink"),
        (lambda: play(SONG, "midi", program="74,34"), TypeError, "not '74,34'"),
        (lambda: play(SONG, "midi", midi_api="coreaudio"), DeviceError, "not available here"),
    ],
)
def test_a_wrong_call_is_explained(call, kind, words):
    with pytest.raises(kind) as caught:
        call()
    assert words in str(caught.value)
