"""Music and a sound effect in Pygame Zero. Press a key to hear the coin."""

import pgzrun

import ptttl_pygame as tunes  # Pygame Zero has a `music` and `sounds` of its own

tunes.music.load("theme:d=8,o=4,b=140:c,e,g,e,f,a,c5,a|2c3,2f3")
tunes.music.play(loops=-1)
coin = tunes.load_sound("coin:d=16,o=6,b=200:b5,4e")


def on_key_down():
    coin.play()


pgzrun.go()
