"""Send a playback's MIDI messages at their times, and turn its notes off when it ends.

The work is split between the player's process and a *sender*, which normally runs in a process
of its own. Read `output.py` first, and then `sender.py`.

    player's side                          sender's side
    output.py  ->  link.py  == pipe ==>  process.py  ->  service.py  ->  sender.py  ->  port

- `output.py` translates the plan a little ahead, and `link.py` carries the steps across.
- `destinations.py` says which tracks go to which port.
- `requests.py` defines what the two sides say to each other.
- `process.py` is the sending process's main program, and `service.py` opens its ports.
- `sender.py` waits for each step's time, with `timing.py` and the queue in `inbox.py`.
- `follower.py` is the sender that keeps to another device's clock, which `listening.py` receives.

Step, batch and set-up are defined in `translating/__init__.py`. The other words used here:

- *real time*: a value of `time.perf_counter`, which is the same in both processes.
- *origin*: the real time at which the output's clock, on which steps are timed, was at 0.
- *greeting*: the first request to a sender, which says which ports to open or to list.
- *leader*: another device whose MIDI clock we follow. A *report* is a `Leader`, its latest state.
- *jump*: a leader's move to another place in the music, by Start or Song Position. Jumps are
  numbered, so that steps made before the latest one can be dropped. (`Output.jump` is a seek.)
"""
