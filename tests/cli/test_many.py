"""A folder of files from many songs, and many songs as one."""

import json
import wave

import pytest

from ptttl_play import schedule
from support.needs import run

pytestmark = pytest.mark.portability


def test_every_song_gets_a_safe_name_of_its_own(tmp_path):
    names = ["../x", "CON", "tune", "Tune", "tune (2)", "nul.a", "a?b. ", "", "é" * 200]
    names += ["aux.", "conin$"]
    text = "\n".join(f"{name}:d=4,o=5,b=600:c" for name in names) + "\nbad:d=4,o=5,b=90:z"
    done = run("--sink", "wav", "-o", "deep/out/", input=text.encode(), cwd=tmp_path, text=False)
    assert done.returncode == 1 and b"wrote 11 files" in done.stderr and b"12:18" in done.stderr
    files = [path for path in tmp_path.rglob("*") if path.is_file()]
    assert {path.parent for path in files} == {tmp_path / "deep" / "out"}
    assert {path.stem for path in files} == {
        *("_x", "_CON", "tune", "Tune (2)", "tune (2) (2)", "_nul.a", "a_b", "song", "é" * 50),
        *("_aux", "_conin$"),
    }
    with wave.open(str(files[0])) as file:
        assert file.getnframes() == 4410


@pytest.mark.parametrize(("name", "stem"), [("con .x", "_con .x"), (f"con{' ' * 99}x", "_con")])
def test_spaces_after_a_windows_device_do_not_hide_it(tmp_path, name, stem):
    done = run(f"{name}:d=4,o=5,b=600:c", "--sink", "wav", "-o", "out/", cwd=tmp_path)
    assert done.returncode == 0
    assert [path.stem for path in (tmp_path / "out").iterdir()] == [stem]


def test_a_song_that_cannot_be_written_costs_no_other_and_no_source(tmp_path):
    (tmp_path / "a.rtttl").write_text("a:b=400:c")
    (tmp_path / "b.ptttl").write_text("b:wave=drums:kick|hat")
    (tmp_path / "c.txt").write_text("c:b=400:c")
    done = run(".", "--device", "esphome", "-o", ".", cwd=tmp_path)
    assert done.returncode == 1 and done.stderr.count("tempo 400") == 2 and "--track" in done.stderr
    assert {path.name for path in tmp_path.glob("*.rtttl")} == {"a.rtttl", "a (2).rtttl", "c.rtttl"}
    assert (tmp_path / "a.rtttl").read_text() == "a:b=400:c"


def test_together_each_keeps_its_tempo(tmp_path):
    motors = "one:d=4,o=5,b=120:c,d\ntwo:d=4,o=5,b=70:e,b=140,f,g"
    found = json.loads(run("--together", "--sink", "json", input=motors).stdout)
    starts = [0, 0, 0.5, 6 / 7, 9 / 7]
    assert [note["start"] for note in found["notes"]] == pytest.approx(starts)
    assert [note["track"] for note in found["notes"]] == [0, 1, 0, 1, 1]
    assert run("--together", "--extended", "-o", tmp_path / "a.ptttl", input=motors).returncode == 0
    assert [note.start for note in schedule(tmp_path / "a.ptttl").notes] == pytest.approx(starts)


def test_flipper_files_are_written_and_read(tmp_path):
    assert run("x:d=4,o=5,b=90:c,8e.,p", "-o", tmp_path / "Door.fmf").returncode == 0
    assert (tmp_path / "Door.fmf").read_text().endswith("Octave: 5\nNotes: C, 8E., P\n")
    assert run(tmp_path, "--sink", "rtttl").stdout == "Door:d=4,o=5,b=90:c,8e.,p\n"
