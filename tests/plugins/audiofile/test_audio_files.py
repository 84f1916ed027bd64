import io
import signal
import subprocess
import sys
import tracemalloc
import wave
from importlib.metadata import EntryPoint

import numpy as np
import pytest
import soundfile

from ptttl_play import DeviceError, render, save, schedule
from ptttl_play.sinks import registry
from support.needs import COMMAND, limited, run, until
from support.sound import cents, pitch

pytestmark = pytest.mark.portability

SONG = "x:b=60:2a4,2a4"
LONG = "x:d=4,o=4,o=4,b=10:" + "1av," * 600 + "a"


def test_a_wav_holds_the_rendering(tmp_path):
    panned = "//@ track 2 pan=0.5\nx:b=60:1a4v|1c5"
    save(panned, tmp_path / "a.wav", sample_rate=48000)
    samples, rate = soundfile.read(tmp_path / "a.wav", dtype="int16")
    assert rate == 48000 and np.array_equal(samples, np.rint(render(panned, 48000, 2) * 32767))


def test_a_pipe_gets_a_true_header():
    data = run("-o", "-", "--sample-rate", 8000, SONG, text=False).stdout
    with wave.open(io.BytesIO(data)) as file:
        assert file.getparams()[:4] == (1, 2, 8000, 32000) and len(data) == 44 + 64000


@pytest.mark.parametrize("kind", ["flac", "ogg", "mp3"])
def test_compressed_files_and_pipes(tmp_path, kind):
    save(SONG, tmp_path / f"a.{kind}")
    piped = io.BytesIO(run("--sink", kind, SONG, text=False).stdout)
    for source in (tmp_path / f"a.{kind}", piped):
        samples, rate = soundfile.read(source)
        assert len(samples) / rate == pytest.approx(4, abs=0.1)
        assert cents(pitch(samples[:80000], rate), 440) < 1


def test_what_cannot_be_written_is_named(tmp_path, monkeypatch):
    with pytest.raises(ValueError, match=r"MP3 at 12345 Hz: (?!Error)"):
        save(SONG, tmp_path / "a.mp3", sample_rate=12345)
    with pytest.raises(ValueError, match="OGG above 200000 Hz: choose a lower sample rate"):
        save(SONG, tmp_path / "a.ogg", sample_rate=384_000)
    with pytest.raises(ValueError, match="limit of a WAV"):
        save(schedule(LONG, speed=0.1), tmp_path / "a.wav")
    monkeypatch.setitem(sys.modules, "soundfile", None)
    with pytest.raises(DeviceError, match=r"ptttl-play\[codecs\]"):
        save(SONG, tmp_path / "a.flac")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("kind", "known"),
    [
        ("wav", "sample_rate, channels"),
        ("rtttl", "track, device, extended, trim"),
        ("json", "none"),
    ],
)
def test_an_unknown_option_is_named_with_the_known_ones(tmp_path, kind, known):
    with pytest.raises(TypeError, match=f"'{kind}' has no option 'rate': it takes {known}$"):
        save(SONG, tmp_path / f"a.{kind}", rate=8000)


def test_only_a_file_sink_can_save(tmp_path, monkeypatch):
    with pytest.raises(ValueError, match=r"'pygame' plays live.*use play\(\)"):
        save(SONG, tmp_path / "a.wav", "pygame")
    not_a_sink = EntryPoint("wav", "io:BytesIO", "ptttl_play.sinks")
    monkeypatch.setattr(registry, "registered", lambda group: {"wav": not_a_sink})
    with pytest.raises(DeviceError, match="io:BytesIO is not a subclass of FileSink or LiveSink"):
        save(SONG, tmp_path / "a.wav")


def test_a_long_song_is_not_held_in_memory(tmp_path):
    tracemalloc.start()
    save("x:o=4,b=10:" + "1a," * 25 + "a", tmp_path / "a.wav")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < (tmp_path / "a.wav").stat().st_size / 2


@pytest.mark.parametrize("kind", ["wav", "flac", "ogg", "mp3", "mid"])
@pytest.mark.posix
def test_a_full_disk_leaves_the_old_file(tmp_path, kind):
    (path := tmp_path / f"a.{kind}").write_text("old")
    full = limited("RLIMIT_FSIZE", 5000)
    done = run("-o", path, "x:o=4,b=60:1av,1av,1av", preexec_fn=full)
    assert (done.returncode, done.stderr) == (1, f"ptttl-play: error: {path}: File too large\n")
    assert path.read_text() == "old" and list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("kind", ["wav", "ogg"])
@pytest.mark.posix
def test_ctrl_c_leaves_the_old_file(tmp_path, kind):
    (path := tmp_path / f"a.{kind}").write_text("old")
    with subprocess.Popen(
        [*COMMAND, "-o", path, LONG],
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        until(lambda: any(part.stat().st_size for part in tmp_path.glob(".*.part")))
        process.send_signal(signal.SIGINT)
        assert (process.wait(), process.stderr.read()) == (130, b"")
    assert path.read_text() == "old" and list(tmp_path.iterdir()) == [path]
