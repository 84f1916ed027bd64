"""Play a tune with a bass line, and wait until it ends."""

from ptttl_pygame import music

music.load("ode:d=4,o=5,b=140:e,e,f,g,g,f,e,d,c,c,d,e,d.,8c,2cv | 1c4,1g3,1a3,2g3,2c4")
music.play()
music.wait()  # in a game, its loop runs here instead
