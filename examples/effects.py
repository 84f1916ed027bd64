"""Play four sound effects, each made from one line of notation."""

import pygame

from ptttl_pygame import load_sound

coin = load_sound("coin:d=16,o=6,b=200,decay=400,sustain=0:g,4d7")
laser = load_sound("laser:d=8,b=160,wave=sawtooth,decay=250,sustain=0:a7>a4")
jump = load_sound("jump:d=16,b=150,wave=pulse25:e4~,8e4>e5")
explosion = load_sound("explosion:d=2,b=120,wave=noise,decay=1000,sustain=0:c5>c1")

for sound in (coin, laser, jump, explosion):
    sound.play()
    pygame.time.wait(round(sound.get_length() * 1000) + 300)  # in ms, with a gap after it
