"""A mido back end that is rtmidi's, and notes the time at which each note is sent."""

import json
import os
import time

from mido.backends import rtmidi

get_devices = rtmidi.get_devices


class Output(rtmidi.Output):
    def _open(self, **options):
        self.times = []
        super()._open(**options)

    def send(self, message):
        if message.type == "note_on":
            self.times.append(time.perf_counter())
        super().send(message)

    def _close(self):
        with open(os.environ["STOPWATCH_FILE"], "w") as file:
            json.dump(self.times, file)
        super()._close()
