"""Runs the benchmarks that are named, or all: python tests/benchmarks [NAME]..."""

import os
import sys
from importlib import import_module
from pathlib import Path

NAMES = (
    *("parsing", "synthesis", "processes", "game", "controls", "latency", "clock", "dropouts"),
    *("drop_in", "midi", "follow", "import", "pictures", "limits"),
)

sys.path.insert(1, str(Path(__file__).parents[1]))
os.environ.update(SDL_VIDEODRIVER="dummy", SDL_AUDIODRIVER="dummy", PYGAME_HIDE_SUPPORT_PROMPT="1")
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # compiled modules, as after an install
if not set(sys.argv[1:]) <= set(NAMES):
    sys.exit(f"choose from {', '.join(NAMES)}")
if "PTTTL_TEST_DATA" not in os.environ:
    sys.exit("set PTTTL_TEST_DATA to the folder of reference songs")
for name in sys.argv[1:] or NAMES:
    print(f"\n{name}", flush=True)
    import_module(f"bench_{name}").main()
