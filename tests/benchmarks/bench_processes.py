import os
import resource
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from measure import chorale, in_turns, report, seconds

from support.needs import rows

SCRIPT = Path(sys.executable).with_name("ptttl-play")
# Started from a small process, as a child's peak begins at its parent's size.
PEAK = (
    "import resource as r, subprocess as s, sys; s.run(sys.argv[1:]);"
    "print(r.getrusage(r.RUSAGE_CHILDREN).ru_maxrss)"
)


def job(*command, check=True, **options):
    return lambda: subprocess.run(command, capture_output=True, check=check, **options)


def cap():
    resource.setrlimit(resource.RLIMIT_AS, (1 << 30, 1 << 30))


def hard_inputs(folder):
    """Each at a tenth of its size and at the whole, as a process that may take 1 GiB."""

    def damaged(line):
        return lambda share: line * (6_000_000 // share // len(line))

    def sliding(share):
        return "x:d=32,o=5,b=900:" + "|".join([",".join(["c>g6v7"] * (200 // share))] * 256)

    head, song = "x:d=4,o=5,b=90:", folder / "hard.txt"
    for label, make, status in (
        ("6 MB of short damaged songs", damaged(f"{head}c,8x,e\n"), 1),
        ("6 MB of long ones with one slip each", damaged(head + "8c," * 2000 + "8x\n"), 1),
        ("6 MB of damaged songs in strings", damaged(f'play("{head}c,8x,e");\n'), 1),
        ("6 MB of titles with no colon", damaged("Hall d=8,o=5,b=132:d,f#,a\n"), 1),
        ("256 sliding tracks to .mid", sliding, 0),
    ):
        times, done = [], []
        command = sys.executable, "-c", PEAK, SCRIPT, "-o", folder / "out.mid", song
        for share in (10, 1):
            song.write_text(make(share))
            run = job(*command, preexec_fn=cap)
            times.append(seconds(lambda run=run, done=done: done.append(run())))
        assert (b"error:" in done[1].stderr) == status and b"memory" not in done[1].stderr
        figure = f"{times[1]:.1f} s, {int(done[1].stdout) >> 10} MiB"
        report(label, f"{figure}, {times[1] / times[0]:.1f}x a tenth's time", "10 s, 1 GiB, 10x")


def main():
    with tempfile.TemporaryDirectory() as name:
        song, out = Path(name, "song.ptttl"), Path(name, "out.wav")
        song.write_text(chorale())
        job(SCRIPT, "-o", out, song)()
        times = in_turns(
            41,
            numpy=job(sys.executable, "-c", "import numpy"),
            wav=job(SCRIPT, "-o", out, song),
            check=job(SCRIPT, "--check", song),
            json=job(SCRIPT, "--sink", "json", song),
        )
        for kind, target in (("wav", ""), ("check", "250 ms"), ("json", "")):
            figure = f"{times[kind] * 1e3:.0f} ms, {times[kind] / times['numpy']:.2f}x import numpy"
            report(f"the chorale as a whole process: {kind}", figure, target)

        short, hour = (job(SCRIPT, "-o", out, "--loops", loops, song) for loops in ("6", "69"))
        times = in_turns(3, short=short, hour=hour)
        peak = int(
            job(sys.executable, "-c", PEAK, SCRIPT, "-o", out, "--loops", "69", song)().stdout
        )
        report("67 minutes to WAV", f"{times['hour']:.1f} s, {peak / 1024:.0f} MiB", "100 MiB")
        report(
            "against a tenth of that", f"{times['hour'] / times['short']:.1f}x time", "about 10x"
        )

        tunes = [row.get("text", row.get("latin1")) for row in rows("ringtones")]
        for share in (10, 1):
            (folder := Path(name, f"tunes{share}")).mkdir()
            for index, tune in enumerate(tunes[::share]):
                (folder / f"{index}.rtttl").write_bytes(tune.encode())
            wavs, done = Path(name, f"wavs{share}"), []
            convert = job(
                sys.executable, "-c", PEAK, SCRIPT, folder, "--sink", "wav", "-o", f"{wavs}/"
            )
            time = seconds(lambda done=done, convert=convert: done.append(convert()))
            figure = f"{len(os.listdir(wavs))} files, {time:.0f} s, {int(done[0].stdout) >> 10} MiB"
            report(f"{len(tunes[::share])} ringtones to WAV", figure, "flat")
            shutil.rmtree(wavs)

        hard_inputs(Path(name))

        for limit, text in {
            "16 MiB": "x::" + "c," * (9 << 20),
            "1,000,000 notes": "x::" + "c," * (7 << 20),
            "256 tracks": "x::" + "c|" * 900_000,
            "256 characters": "n" * (15 << 20) + "::c",
            "10,000": "x:b=" + "9" * (15 << 20) + ":c",
            "WAV": "x:b=1:" + "1c," * 900_000,
        }.items():
            song.write_text(text)
            done, refuse = [], job(SCRIPT, "-o", out, song, check=False, preexec_fn=cap)
            time = seconds(lambda done=done, refuse=refuse: done.append(refuse()))
            assert limit.encode() in done[0].stderr, done[0].stderr[:300]
            report(f"refusing past the limit ({limit}) in 1 GiB", f"{time:.2f} s", "2 s")
