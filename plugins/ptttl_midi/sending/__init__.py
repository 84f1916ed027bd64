"""Send a playback's MIDI messages at their times, and turn its notes off when it ends.

The work is split in two. The player's process translates the plan a little ahead, and passes the
steps through a pipe to a *sender*, which normally runs in a process of its own. The sender holds
the ports, and waits for each step's time. Read `output.py` first for the player's side, and then
`sender.py`.
"""
