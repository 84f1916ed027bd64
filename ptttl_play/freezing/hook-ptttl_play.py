"""Tell PyInstaller what else to bundle with a program that uses ptttl_play.

Sinks, readers and MIDI back ends are imported by name, which PyInstaller cannot see by itself. It
reads two variables from this file: `hiddenimports`, the modules to add, and `datas`, the files to
add. Here those files are the package metadata in which the entry points are listed.
"""

from PyInstaller.utils.hooks import collect_entry_point

from ptttl_play.loading.entry_points import READERS, SINKS

datas = []
hiddenimports = ["mido.backends.pygame", "ptttl_pygame.effects", "ptttl_pygame.game_music"]
for group in (SINKS, READERS):
    metadata, modules = collect_entry_point(group)
    datas += metadata
    hiddenimports += modules
