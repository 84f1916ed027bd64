"""Write small MIDI files from their events' bytes."""

import io

import mido

from ptttl_play import load, save

GM_ON, GS_RESET = "f07e7f0901f7", "f04110421240007f0041f7"


def file_of(*tracks):
    """A file at 120 beats a minute. A track is a text such as "0:903c64 500:803c00", in ms."""
    data = b"MThd\0\0\0\6\0\1" + len(tracks).to_bytes(2, "big") + (500).to_bytes(2, "big")
    for track in tracks:
        events = [
            (int(ms), bytes.fromhex(each)) for ms, each in (e.split(":") for e in track.split())
        ]
        body, now = b"", 0
        for tick, event in sorted(events, key=lambda each: each[0]):
            head = {0xF0: 1, 0xF7: 1, 0xFF: 2}.get(event[0])
            if head:
                event = event[:head] + _number(len(event) - head) + event[head:]
            body, now = body + _number(tick - now) + event, tick
        body += b"\0\xff\x2f\0"
        data += b"MTrk" + len(body).to_bytes(4, "big") + body
    return data


def note(start, ms, key, channel=0, velocity=100):
    return f" {start}:9{channel:x}{key:02x}{velocity:02x} {start + ms}:8{channel:x}{key:02x}40 "


def song_of(data):
    return load(io.BytesIO(data))


def timed(data):
    """The events of a file's bytes, as their time in ms and their bytes in hexadecimal."""
    found, now = [], 0
    for message in mido.MidiFile(file=io.BytesIO(data)):
        now += message.time
        found.append((round(now * 1000), bytes(message.bytes()).hex()))
    return found


def copy_of(source, folder, **options):
    save(source, folder / "copy.mid", **options)
    return (folder / "copy.mid").read_bytes()


def _number(value):
    return bytes(mido.midifiles.meta.encode_variable_int(value))
