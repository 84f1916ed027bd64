"""Sends each note to SuperCollider, Pure Data or a light show, over UDP.

/note/on   track, MIDI note, frequency, level, vibrato rate, vibrato depth
/note/off  track, MIDI note
"""

from pythonosc.udp_client import SimpleUDPClient

from ptttl_play import DeviceError, LiveSink, Option, Output


class OscSink(LiveSink):
    """Notes as Open Sound Control messages."""

    options = (Option("--osc-to", "Where to send (default 127.0.0.1:57120).", str, "HOST:PORT"),)

    def __init__(self, osc_to="127.0.0.1:57120"):
        host, _, port = osc_to.rpartition(":")
        if not (host and port.isdecimal() and int(port) < 65536):
            raise ValueError(f"expected HOST:PORT, not {osc_to!r}")
        self.description, self._address = osc_to, (host, int(port))

    def open(self):
        try:
            self._client = SimpleUDPClient(*self._address)
        except OSError as error:
            raise DeviceError(f"cannot send to {self.description}: {error}") from error

    def connect(self):
        return OscOutput(self._client)


class OscOutput(Output):
    """Compares what should sound now with what does. That alone covers pause, seek and mute."""

    def __init__(self, client):
        super().__init__()
        self._client, self._sounding = client, {}

    def follow(self, plan, start):
        self._plan = plan

    def feed(self):
        now = self.now()
        near = self._plan.voices(now, now + 0.25)
        self._sound({voice.key: voice for voice in near if voice.start <= now})
        changes = [voice.end if voice.start <= now else voice.start for voice in near]
        return min([now + 0.25, *changes]) - now

    def close(self):
        self._sound({})

    def _sound(self, wanted):
        for key in self._sounding.keys() - wanted.keys():
            voice = self._sounding[key]
            self._client.send_message("/note/off", [voice.part.track, voice.note])
        for key in wanted.keys() - self._sounding.keys():
            voice, part = wanted[key], wanted[key].part
            level = part.level((voice.start + voice.end) / 2)
            numbers = [voice.frequency, level, *(voice.vibrato or (0, 0))]
            self._client.send_message("/note/on", [part.track, voice.note, *map(float, numbers)])
        self._sounding = wanted
