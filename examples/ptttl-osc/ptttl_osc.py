"""An example of a live sink, which sends each note as Open Sound Control (OSC) over UDP.

SuperCollider, Pure Data or a light show can listen for these two messages:

    /note/on   track, MIDI note, frequency (Hz), level (0 to 1), vibrato rate and depth (Hz)
    /note/off  track, MIDI note
"""

from pythonosc.udp_client import SimpleUDPClient

from ptttl_play import DeviceError, LiveSink, Option, Output

LOOK_AHEAD_SECONDS = 0.25


class OscSink(LiveSink):
    """Notes as Open Sound Control messages."""

    options = (Option("--osc-to", "Where to send (default 127.0.0.1:57120).", str, "HOST:PORT"),)

    def __init__(self, osc_to="127.0.0.1:57120"):
        host, _, port = osc_to.rpartition(":")
        if not (host and port.isdecimal() and int(port) < 65536):
            raise ValueError(f"expected HOST:PORT, not {osc_to!r}")
        self.description = osc_to
        self._address = (host, int(port))

    def open(self):
        try:
            self._client = SimpleUDPClient(*self._address)
        except OSError as error:
            raise DeviceError(f"cannot send to {self.description}: {error}") from error

    def connect(self):
        return OscOutput(self._client)


class OscOutput(Output):
    """One playback, which compares the notes that should sound now with those that do.

    Sending the difference is all that pause, seek and mute need.
    """

    def __init__(self, client):
        super().__init__()
        self._client = client
        self._sounding = {}  # the voices that are on, by key

    def follow(self, plan, start):
        self._plan = plan

    def feed(self):
        now = self.now()
        horizon = now + LOOK_AHEAD_SECONDS
        voices = self._plan.voices(now, horizon)
        self._send_changes({voice.key: voice for voice in voices if voice.start <= now})
        # Ask to be called again when the next note starts or ends.
        change_times = [voice.end if voice.start <= now else voice.start for voice in voices]
        return min([horizon, *change_times]) - now

    def close(self):
        self._send_changes({})

    def _send_changes(self, wanted):
        for key in self._sounding.keys() - wanted.keys():
            voice = self._sounding[key]
            self._client.send_message("/note/off", [voice.part.track, voice.note])
        for key in wanted.keys() - self._sounding.keys():
            voice = wanted[key]
            level = voice.part.level((voice.start + voice.end) / 2)
            vibrato_rate, vibrato_depth = voice.vibrato or (0, 0)
            floats = map(float, [voice.frequency, level, vibrato_rate, vibrato_depth])
            self._client.send_message("/note/on", [voice.part.track, voice.note, *floats])
        self._sounding = wanted
