"""Tell PyInstaller what else to bundle with a program that uses ptttl_play.

PyInstaller cannot see a module that is imported by its name at run time. It reads two variables
from this file: `hiddenimports`, the modules to add, and `datas`, the files to add.

Sinks (outputs) and readers (input formats) are found through entry points. Their modules are added
automatically, with the package metadata that lists them. Add any other such module by hand.
"""

from PyInstaller.utils.hooks import collect_entry_point

from ptttl_play.loading.entry_points import READERS, SINKS

datas = []
hiddenimports = [
    "mido.backends.pygame",  # mido imports it for `--midi-api portmidi`
    "ptttl_pygame.bank",  # ptttl_pygame imports these three on first use
    "ptttl_pygame.effects",
    "ptttl_pygame.game_music",
]
for group in (SINKS, READERS):
    metadata, modules = collect_entry_point(group)
    datas += metadata
    hiddenimports += modules
