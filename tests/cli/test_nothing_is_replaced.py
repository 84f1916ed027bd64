"""Nothing of the user's is lost or replaced when the command writes."""

import stat

import pytest

from ptttl_play import load, save
from support.needs import run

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
