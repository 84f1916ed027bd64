import io
import os

import pytest

from ptttl_play import ParseError, load, load_all, parse, schedule
from support.songs import played

SONG = "tune:d=4,o=5,b=120:c,p,8e,p"


def test_every_kind_of_source(tmp_path):
    path = tmp_path / "tune.txt"
    path.write_text(SONG)
    sources = [path, str(path), io.StringIO(SONG), io.BytesIO(SONG.encode()), parse(SONG)]
    assert [played(each) for each in sources] == [played(SONG)] * 5
    with pytest.raises(ParseError):
        parse(str(path))


@pytest.mark.parametrize("name", ["theme.ptttl", "songs/theme", "C:\\songs\\a.rtttl"])
def test_a_missing_file_is_not_taken_for_notation(name):
    with pytest.raises(FileNotFoundError, match="missing"):
        schedule(name)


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
    with pytest.raises(ParseError, match="3 songs"):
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
