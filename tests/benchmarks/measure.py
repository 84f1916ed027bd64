"""What the benchmarks share."""

import re
import sys
import time
from importlib.resources import files
from statistics import median

from support.needs import rows


def report(what, figure, target=""):
    print(f"  {what:52} {figure}{f'   (target: {target})' * bool(target)}", flush=True)


def seconds(work):
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def in_turns(rounds, **jobs):
    """The median time of each job. They take turns, so that a slow spell hits them all."""
    times = [{name: seconds(job) for name, job in jobs.items()} for _ in range(rounds)]
    return {name: median(each[name] for each in times) for name in jobs}


def percentile(values, share):
    return sorted(values)[min(len(values) - 1, int(len(values) * share))]


def chorale():
    return next(row["text"] for row in rows("reference-cases") if "allstar" in row["id"])


def forget():
    """Empty every cache in the core: spellings, wave tables, cycles and envelopes."""
    for name, module in list(sys.modules.items()):
        for value in vars(module).values() if name.startswith("ptttl_play") else ():
            getattr(value, "cache_clear", lambda: None)()


DEMO = (files("ptttl_play") / "demo.ptttl").read_text()


def demo_with_sweeps():
    """The demo, with a volume and a cutoff sweep on every track in every bar."""
    return re.sub(
        r"(?m)^(?=[^/\n].*[|;]$|c2, f#2, d2, f#2, 4c)",
        "volume=0.3>0.9(4), cutoff=4000>300(4), ",
        DEMO,
    )
