"""A real JACK server, with a recorder and FluidSynth on it."""

import json
import os
import shutil
import subprocess
import sys
import time
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

import mido
import numpy as np

from .needs import missing, until

RATE = 48000
FONT = "/usr/share/sounds/sf2/TimGM6mb.sf2"
INSTALL = "apt-get install --no-install-recommends jackd2 fluidsynth timgm6mb-soundfont"


def need_fluidsynth():
    if not (shutil.which("fluidsynth") and os.path.exists(FONT)):
        missing(f"needs FluidSynth: {INSTALL}")


class Rack:
    def __init__(self, folder, monkeypatch):
        if not shutil.which("jackd"):
            missing(f"needs JACK: {INSTALL}")
        if not find_spec("jack"):
            missing("needs JACK-Client: pip install '.[test]'")
        self.folder, self._processes = folder, []
        # JACK has room for eight names, and frees a dead server's only when it is used again.
        name = os.environ.get("PTTTL_TEST_JACK", "ptttl-test")
        monkeypatch.setenv("JACK_DEFAULT_SERVER", name)
        monkeypatch.setenv("JACK_NO_AUDIO_RESERVATION", "1")
        monkeypatch.setenv("JACK_NO_START_SERVER", "1")
        monkeypatch.setenv("MIDO_BACKEND", "mido.backends.rtmidi/UNIX_JACK")
        # Synchronous, so that on a busy machine a late client delays a period and loses nothing.
        settings = f"-n {name} --no-realtime --sync -t 5000 -d dummy -r {RATE} -p 256"
        self.server = self.start("jackd", *settings.split())
        probe = ["jack_wait", "--check"]
        until(lambda: subprocess.run(probe, capture_output=True).stdout.strip() == b"running")

    def start(self, *command, **options):
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        process = subprocess.Popen(command, stdin=subprocess.PIPE, **{**quiet, **options})
        self._processes.append(process)
        return process

    def recorder(self, name="recorder"):
        script = Path(__file__).with_name("recorder.py")
        command = [sys.executable, "-I", script, name, self.folder]
        process = self.start(*command, stdout=subprocess.PIPE, text=True)
        assert process.stdout.readline() == "ready\n"
        return Recorder(process, self.folder / f"{name}.npy")

    def leader(self, name="drums"):
        command = [sys.executable, "-I", Path(__file__).with_name("leader.py"), name, "UNIX_JACK"]
        process = self.start(*command, stdout=subprocess.PIPE, text=True)
        assert process.stdout.readline() == "ready\n"
        return Leader(process, f"ptttl-play:{name}")

    def connect(self, source, destination):
        subprocess.run(["jack_connect", source, destination], check=True, capture_output=True)
        time.sleep(0.1)

    def is_input(self, port):
        return b"input" in subprocess.run(["jack_lsp", "-p", port], capture_output=True).stdout

    def synth(self):
        """Start FluidSynth, and return a recorder of its sound."""
        need_fluidsynth()
        recorder = self.recorder()
        self.start("fluidsynth", *f"-a jack -m jack -R0 -C0 -g 0.5 -r {RATE} {FONT}".split())
        until(lambda: sum("fluidsynth" in port for port in recorder.ask()["ports"]) >= 3)
        time.sleep(0.3)  # its ports are there a moment before they work
        left = next(port for port in recorder.ask()["ports"] if port.endswith(":left"))
        recorder.ask(f"connect {left}")
        return recorder

    def close(self):
        for process in reversed(self._processes):
            # A client that is killed holds up the server, so each gets the chance to leave.
            for ask_to_end in (lambda: None, process.terminate)[process is self.server :]:
                ask_to_end()
                with suppress(subprocess.TimeoutExpired, ValueError):
                    process.communicate(timeout=1 + 4 * (process is self.server))
            process.kill()
            process.wait()


class Leader:
    def __init__(self, process, port):
        self.process, self.port = process, port

    def send(self, *lines):
        """The lines of leader.py. Returns when they have been sent."""
        print(*lines, "done", sep="\n", file=self.process.stdin, flush=True)
        assert self.process.stdout.readline() == "done\n"


class Recorder:
    def __init__(self, process, audio_file):
        self.process, self._audio_file = process, audio_file

    def ask(self, line=""):
        print(line, file=self.process.stdin, flush=True)
        return json.loads(self.process.stdout.readline())

    def messages(self):
        """All so far, with times in seconds."""
        time.sleep(0.1)
        return [mido.Message.from_bytes(data, time=at) for at, data in self.ask()["messages"]]

    def heard(self, kind="note_on"):
        return [message for message in self.messages() if message.type == kind]

    def audio(self):
        time.sleep(0.1)
        self.process.communicate()
        return np.load(self._audio_file)
