"""A real JACK server, with a recorder and software synths on it."""

import json
import os
import shutil
import signal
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

# A sine that is held, with a long release and a slow glide. `Rack.amsynth` can change any of it.
AMSYNTH_PATCH = {
    "amp_attack": 0,
    "amp_sustain": 1,
    "amp_release": 1,
    "osc1_waveform": 0,
    "osc_mix": -1,
    "filter_cutoff": 1.5,
    "filter_env_amount": 0,
    "filter_resonance": 0,
    "reverb_wet": 0,
    "portamento_time": 0,
    "keyboard_mode": 0,
}
YOSHIMI_PATCH = """<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE ZynAddSubFX-data>
<ZynAddSubFX-data version-major="3" version-minor="0">
<INSTRUMENT><INFO><string name="name">Sine</string></INFO></INSTRUMENT>
</ZynAddSubFX-data>
"""


def need_fluidsynth():
    if not (shutil.which("fluidsynth") and os.path.exists(FONT)):
        missing(f"needs FluidSynth: {INSTALL}")


class Rack:
    def __init__(self, folder, monkeypatch):
        if not shutil.which("jackd"):
            missing(f"needs JACK: {INSTALL}")
        if not find_spec("jack"):
            missing("needs JACK-Client: pip install '.[test]'")
        self.folder, self._processes, self._synths = folder, [], []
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
        return Recorder(process, self.folder / f"{name}.npz")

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

    def amsynth(self, **patch):
        """Start amsynth with one patch, in which controller 74 is the filter's cutoff."""
        lines = [f"<parameter> {name} {value}" for name, value in (AMSYNTH_PATCH | patch).items()]
        bank = self.folder / "test.bank"
        bank.write_text("\n".join(["amSynth", "<preset> <name> Test", *lines, "EOF", ""]))
        controllers = self.folder / "amsynth" / "controllers"
        controllers.parent.mkdir()
        controllers.write_text("null\n" * 74 + "filter_cutoff\n" + "null\n" * 53)
        return self._other_synth("amsynth", *f"-x -a jack -m jack -b {bank} -P 0".split())

    def yoshimi(self):
        """Start Yoshimi with a bank of two programs, each of which is its default sine."""
        bank = self.folder / ".local/share/yoshimi/found/yoshimi/banks/A"  # the first is chosen
        bank.mkdir(parents=True)
        for number in (1, 2):
            (bank / f"000{number}-Sine.xiz").write_text(YOSHIMI_PATCH)
        return self._other_synth("yoshimi", "-i", "-c", "-J", "-j")

    def _other_synth(self, name, *options):
        """Start a synth that keeps its files in our folder, and return a recorder of its sound."""
        if not shutil.which(name):
            missing(f"needs {name}: apt-get install --no-install-recommends {name}")
        recorder = self.recorder()
        homes = dict.fromkeys(("HOME", "XDG_CONFIG_HOME", "XDG_DATA_HOME"), str(self.folder))
        self._synths.append(self.start(name, *options, env=os.environ | homes))

        def ports():
            return [port for port in recorder.ask()["ports"] if port.startswith(name)]

        until(lambda: len(ports()) >= 3, 60)
        left = next(port for port in ports() if port.endswith((":left", ":L out")))
        # The ports are there a moment before the synth runs, and until then JACK refuses this.
        connect = ["jack_connect", left, "recorder:audio"]
        until(lambda: subprocess.run(connect, capture_output=True).returncode == 0)
        return recorder

    def close(self):
        for synth in self._synths:
            synth.send_signal(signal.SIGINT)  # the only signal on which amsynth leaves in order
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
        if self.process.returncode is None:
            time.sleep(0.1)
            self.process.communicate()
        with np.load(self._audio_file) as recording:
            return recording["audio"]

    def audio_between(self, start, end):
        """Return the sound between two times, and each sample's time, both from the first sound.

        These are seconds on the system's clock, which the player follows. Counting samples would
        give other times, because JACK falls behind on a busy machine and never catches up.
        """
        audio = self.audio()
        with np.load(self._audio_file) as recording:
            times = recording["times"]
        times -= times[np.argmax(np.abs(audio) > 0.003)]
        chosen = (start <= times) & (times < end)
        return audio[chosen], times[chosen]
