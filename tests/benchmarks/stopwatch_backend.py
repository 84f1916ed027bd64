"""A mido back end that is ours, and notes the time at which each note is sent."""

import json
import os
import time

from ptttl_midi import backend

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
        with open(os.environ["STOPWATCH_FILE"], "w") as file:
            json.dump(self.times, file)
        super()._close()
