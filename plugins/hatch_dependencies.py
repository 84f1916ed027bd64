"""Lists the dependencies when the package is built, with pygame-ce if PTTTL_PYGAME=ce.

The two pygames overwrite each other's files, and an extra can only add a dependency.
"""

import os
from typing import Any

from hatchling.metadata.plugin.interface import MetadataHookInterface


class Dependencies(MetadataHookInterface):
    def update(self, metadata: dict[str, Any]) -> None:
        choice = os.environ.get("PTTTL_PYGAME", "")
        if choice not in ("", "ce"):
            raise ValueError(f"PTTTL_PYGAME must be ce or unset, not {choice!r}")
        pygame = self.config["pygame-ce" if choice else "pygame"]
        metadata["dependencies"] = [*self.config["dependencies"], *pygame]
