"""Sinks and MIDI back ends are imported by name, which PyInstaller cannot see by itself."""

from PyInstaller.utils.hooks import collect_entry_point

from ptttl_play.loading.entry_points import READERS, SINKS

datas = []
hiddenimports = ["mido.backends.pygame", "ptttl_pygame.effects", "ptttl_pygame.game_music"]
for group in (SINKS, READERS):
    metadata, modules = collect_entry_point(group)
    datas += metadata
    hiddenimports += modules
