"""Fit songs to buzzers, and check whether a buzzer would play a song's text.

A *device* is a small RTTTL player, such as ESPHome or a Flipper Zero. `limits.py` says what each
accepts, and is the place to start. `rtttl.py` writes a song as one line for a device, and runs the
steps that the other files have. `check.py` reports what a device could not play.
"""
