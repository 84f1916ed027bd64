"""What tests need from outside, and running the command."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
COMMAND = [sys.executable, "-m", "ptttl_play"]


def missing(reason):
    """Skip, except in CI, where nothing may be missing."""
    (pytest.fail if os.environ.get("PTTTL_SKIP_NOTHING") else pytest.skip)(reason)


def data_folder():
    if not os.environ.get("PTTTL_TEST_DATA"):
        missing("set PTTTL_TEST_DATA to the folder of reference songs")
    return Path(os.environ["PTTTL_TEST_DATA"])


def rows(name):
    """The rows of a data file, each with its `source` as text or bytes."""
    lines = (data_folder() / f"{name}.jsonl").read_text("utf-8").split("\n")
    found = [json.loads(line) for line in lines if line]
    for row in found:
        row["source"] = row["text"] if "text" in row else row["latin1"].encode("latin-1")
    return found


def run(*arguments, **options):
    options = {"text": True, "timeout": 120, "stdout": subprocess.PIPE, **options}
    if "input" not in options:
        options.setdefault("stdin", subprocess.PIPE)  # empty. Windows takes NUL for a terminal
    return subprocess.run([*COMMAND, *map(str, arguments)], stderr=subprocess.PIPE, **options)


def python(code, *arguments, **options):
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, **options)


def limited(resource_name, amount):
    """For `preexec_fn`: a limit on the new process."""
    import resource

    return lambda: resource.setrlimit(getattr(resource, resource_name), (amount, amount))


def until(condition, seconds=30):
    """Wait for something to come true. The limit is only there to end a test that has failed."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.005)
    return value
