"""Make up one sound effect of each kind, print its line of notation, and play it.

Each run makes new ones. To keep one that you like, paste its line into your game.
"""

import pygame

import ptttl_play
from ptttl_pygame import load_sound

for kind in ("coin", "laser", "explosion", "powerup", "hurt", "jump", "blip"):
    line = ptttl_play.effect(kind)  # or effect(kind, seed=7), for the same one every time
    print(line)
    sound = load_sound(line)
    sound.play()
    pygame.time.wait(round(sound.get_length() * 1000) + 300)  # in ms, with a gap after it
