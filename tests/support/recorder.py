"""Records JACK MIDI and audio until its stdin closes. It must be a process of its own."""

import json
import sys
import time

import jack
import numpy as np

name, folder = sys.argv[1:]
client = jack.Client(name, no_start_server=True)
midi, audio = client.midi_inports.register("in"), client.inports.register("audio")
messages, blocks, block_times = [], [], []


@client.set_process_callback
def process(frames):
    now = client.last_frame_time
    messages.extend(
        ((now + at) / 48000, list(bytes(data))) for at, data in midi.incoming_midi_events()
    )
    blocks.append(audio.get_array().copy())
    block_times.append(time.monotonic())


with client:
    print("ready", flush=True)
    for line in sys.stdin:
        if line.startswith("connect"):
            client.connect(line.split()[1], audio)
        ports = [port.name for port in client.get_ports()]
        print(json.dumps({"messages": messages[:], "ports": ports}), flush=True)
    count = len(block_times)
    times = np.repeat(block_times[:count], client.blocksize)
    np.savez(f"{folder}/{name}.npz", audio=np.concatenate(blocks[:count]), times=times)
