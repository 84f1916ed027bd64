"""Sinks and parts of the API are imported by name, which PyInstaller cannot see by itself."""

from PyInstaller.utils.hooks import collect_entry_point

from ptttl_play import _LAZY, entry_points  # type: ignore[attr-defined]

datas = []
hiddenimports = [f"ptttl_play{module}" for module in _LAZY.values()]
hiddenimports += ["mido.backends.pygame"]
hiddenimports += ["ptttl_pygame.effects", "ptttl_pygame.game_music"]
for group in (entry_points.SINKS, entry_points.READERS):
    metadata, modules = collect_entry_point(group)
    datas += metadata
    hiddenimports += modules
