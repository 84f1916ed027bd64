"""A mido back end that is ours, and notes when each note is sent and each pulse arrives."""

import json
import os
import time

from ptttl_midi.ports import backend

get_devices = backend.get_devices


class Output(backend.Output):
    def _open(self, **options):
        self.times = []
        super()._open(**options)

    def _send(self, message):
        if message.type == "note_on":
            self.times.append(time.perf_counter())
        super()._send(message)

    def _close(self):
        suffix = ".second" if self.name.startswith("second") else ""
        with open(os.environ["STOPWATCH_FILE"] + suffix, "w") as file:
            json.dump(self.times, file)
        super()._close()


class Input(backend.Input):
    def listen(self, hear):
        def timed(message):
            if list(message) == [0xF8]:
                self.times.append(time.perf_counter())
            hear(message)

        self.times = []
        super().listen(timed)

    def _close(self):
        with open(os.environ["STOPWATCH_FILE"] + ".pulses", "w") as file:
            json.dump(self.times, file)
        super()._close()
