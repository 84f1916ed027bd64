"""Real game music: the MIDI files in two of Debian's packages."""

from pathlib import Path

from .needs import missing

FOLDERS = ["/usr/share/games/openttd/baseset/openmsx", "/usr/share/games/simutrans/music"]


def midi_files():
    found = [sorted(Path(folder).glob("*.[mM][iI][dD]")) for folder in FOLDERS]
    if not all(found):
        missing("needs apt-get install openttd-openmsx simutrans-data")
    return [file for files in found for file in files]
