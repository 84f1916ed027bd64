"""Nothing of the user's is lost or replaced when the command writes."""

import io
import stat

import pytest

from ptttl_play import load, load_all, save
from support.needs import run

pytestmark = pytest.mark.portability

SONG = "x:d=4,o=5,b=400:c"


@pytest.fixture
def read_only(tmp_path):
    path = tmp_path / "x.rtttl"
    path.write_text("mine")
    path.chmod(stat.S_IRUSR)
    return path


def test_a_read_only_file_is_refused(read_only, tmp_path):
    done = run(SONG, "-o", read_only)
    assert done.returncode == 1 and f"{read_only}: the file is read-only" in done.stderr
    with pytest.raises(PermissionError):
        save(SONG, read_only)
    assert read_only.read_text() == "mine" and list(tmp_path.iterdir()) == [read_only]


def test_a_read_only_file_in_a_folder_costs_no_other_song(read_only, tmp_path):
    done = run(SONG, "y::e", "--sink", "rtttl", "-o", tmp_path)
    assert done.returncode == 1 and "read-only" in done.stderr
    assert read_only.read_text() == "mine" and load(tmp_path / "y.rtttl").name == "y"


PLAYLIST = "one:b=400:c\nKit:wave=drums:kick|hat\nthree:b=400:e\n"


@pytest.mark.parametrize("output", [None, "all.rtttl", "out/"])
def test_a_song_that_does_not_fit_is_named_and_the_others_are_written(tmp_path, output):
    where = ["-o", output] if output else []
    done = run("--device", "esphome", *where, input=PLAYLIST, cwd=tmp_path)
    assert done.returncode == 1 and "error: song 'Kit': RTTTL" in done.stderr
    assert done.stderr.count("the tempo 400") == 2
    written = load_all(tmp_path / output if output else io.StringIO(done.stdout))
    assert [song.name for song in written] == ["one", "three"]


def test_a_file_is_kept_if_no_song_can_be_written(tmp_path):
    (tmp_path / "a.rtttl").write_text("mine")
    assert run("x:wave=drums:kick|hat", "-o", tmp_path / "a.rtttl").returncode == 1
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_with_no_audio_device_a_song_that_is_too_long_costs_no_other(tmp_path, monkeypatch):
    monkeypatch.setenv("SDL_AUDIODRIVER", "no-device")
    for name in ("TMPDIR", "TEMP"):
        monkeypatch.setenv(name, str(tmp_path))
    done = run("long:d=1,b=1:[c]300", SONG)
    assert done.returncode == 1 and "song 'long'" in done.stderr
    assert len(done.stdout.splitlines()) == len(list(tmp_path.glob("*.wav"))) == 1


def test_a_song_that_cannot_be_played_costs_no_other():
    done = run("tiny:b=9000:128c", "short:b=9000:128c", "--loops", -1)
    assert done.returncode == 1 and "song 'tiny'" in done.stderr and "song 'short'" in done.stderr


def test_a_folders_karaoke_files_are_read(tmp_path):
    save(SONG, tmp_path / "sung.KAR", sink="mid")
    assert [song.dialect for song in load_all(tmp_path)] == ["midi"]
