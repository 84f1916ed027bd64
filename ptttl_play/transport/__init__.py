"""Work out which notes are heard and when, as songs are played, paused, looped and queued.

This package lies between the `Player`, which takes the user's calls, and an `Output`, which makes
the sound. Each *control* (pause, seek, queue, a fade and so on) turns one immutable `State` into
the next, and each state has a `Plan`, from which the output reads its notes. Nothing here opens a
device, and only `thread.py` starts a thread. Read `state.py` first. "Terms" in docs/architecture.md
defines clip, cue, boundary and the kinds of time. Clips, cues, events and the mix work in playing
time, and plans, voices and outputs in clock time.
"""
