"""Compare our position with SDL's own count, on every sound system at the same time."""

import os
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from measure import report

from support.sound_systems import SYSTEMS, faults

SECONDS = int(os.environ.get("SECONDS_OF_MUSIC", 600))


def run(system):
    """Play the game `in_time` on one sound system, and return its result and its sound."""
    time.sleep(2 * list(SYSTEMS.values()).index(system))  # so that they do not all start at once
    with tempfile.TemporaryDirectory() as folder:
        options = {"seconds": SECONDS, "stalls": 100, "pauses": 100}
        return system.run(folder, "in_time", timeout=SECONDS + 600, **options)


def main():
    """Report the position's error, and any gaps and clicks, for each sound system."""
    with ThreadPoolExecutor(len(SYSTEMS)) as pool:
        results = list(pool.map(run, SYSTEMS.values()))
    for (name, system), (found, heard) in zip(SYSTEMS.items(), results, strict=True):
        start = np.median(found["steady"][:5])
        steady, stalls, pauses = (
            abs(np.array(found[phase]) - start) * 1e3 for phase in ("steady", "stalls", "pauses")
        )
        report(
            f"{name}: furthest from SDL's count",
            f"{steady.max():.0f} ms (99%: {np.percentile(steady, 99):.0f}), "
            f"among stalls {stalls.max():.0f}, among pauses {pauses.max():.0f}, "
            f"at the end {pauses[-1]:.0f}",
            f"{system.burst_seconds * 1e3 + 20:.0f} ms",
        )
        gaps, clicks, of_the_device = faults(heard[: found["frames before the pauses"] - 22050])
        report(
            f"  in {4 * SECONDS} volume changes and 100 stalls",
            f"{gaps} gaps, {clicks} clicks; the device ran dry {of_the_device} times",
            f"no gap, under {4 * SECONDS // 100} clicks",
        )
