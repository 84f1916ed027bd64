"""Inputs that are small as text and large as songs, each as a process that may take 1 GiB."""

import tempfile
from pathlib import Path

from bench_processes import SCRIPT, cap, job
from measure import in_turns, report

HEAD = "x:d=4,o=5,b=120:"
KIT = "kick+snare+rim+clap+hat+openhat+lowtom+midtom+hightom+crash+ride"
SWEEPS = [f"cc{number}=0>127" for number in [*range(12, 32), *range(39, 64), *range(102, 117)]]


def ordered(times, notes, directives=""):
    return f"{directives}//@ order{' a' * times}\n{HEAD}\n//@ section a\n{notes}"


def drum_chords(chord, with_cutoff):
    cutoffs = (f"cutoff={400 + 37 * index}," if with_cutoff else "" for index in range(256))
    return "x:d=8,b=120,wave=drums:" + ",".join(cutoff + chord for cutoff in cutoffs)


def main():
    with tempfile.TemporaryDirectory() as name:
        folder, files = Path(name), []

        def command(text, *words, error=None):
            files.append(folder / f"{len(files)}.ptttl")
            files[-1].write_text(text)
            run = job(SCRIPT, files[-1], *words, check=False, preexec_fn=cap, cwd=folder)
            done = run()
            assert error in done.stderr if error else done.returncode == 0, done.stderr[:300]
            return run

        def timed(label, run, target):
            times = in_turns(3, hard=run, trivial=command(HEAD + "c", "--check"))
            ratio = times["hard"] / times["trivial"]
            report(label, f"{times['hard']:.2f} s, {ratio:.1f}x checking one note", target)

        for label, text in {
            "[c+e+g]400000": HEAD + "[c+e+g]400000",
            "two repeats that each fit": HEAD + "[c+e+g]300000,[c+e+g]300000",
            "an order of 1,000 over 2,000 notes": ordered(1000, "[c]2000"),
            "an order of 3 over 200,000 with controllers": ordered(3, "[cc1=5,c]200000"),
            "an order of 2 over 900,000, swung": ordered(2, "[8c+e+g]300000", "//@ swing 67\n"),
        }.items():
            timed(f"refusing {label}", command(text, "--check", error=b"1,000,000"), "1 s")
        for label, rests in {"repeated": "[p]400000", "written out": "p," * 400_000}.items():
            run = command(ordered(1000, "c," + rests), "--check")
            timed(f"an order of 1,000 over 400,000 rests, {label}", run, "2 s")
        for label, notes in {
            "in a row": ",".join(["cc74=0>127,1c,cc74=127>0,1c"] * 30),
            "at once": ",".join([*SWEEPS, "1c"]),
        }.items():
            timed(f"60 sweeps at b=1, {label}", command(f"x:b=1:{notes}", "-o", "a.mid"), "2 s")
        for label, chord in {"3": "kick+hat+crash", "11": KIT}.items():
            times = in_turns(
                5,
                plain=command(drum_chords(chord, with_cutoff=False), "-o", "a.wav"),
                filtered=command(drum_chords(chord, with_cutoff=True), "-o", "a.wav"),
            )
            figure = f"{times['filtered']:.2f} s, {times['filtered'] / times['plain']:.1f}x none"
            report(f"256 chords of {label} drums, each with its own cutoff", figure, "3x")
