"""Choose between pygame and pygame-ce as a dependency, when Hatch builds the package.

The environment variable PTTTL_PYGAME=ce selects pygame-ce. It acts when the package is built from
source, and not on a finished wheel. An "extra", as in `pip install .[ce]`, cannot do this: it can
only add a dependency, and the two pygames overwrite each other's files.

The lists of dependencies are in pyproject.toml, under [tool.hatch.metadata.hooks.custom].
"""

import os
from typing import Any

from hatchling.metadata.plugin.interface import MetadataHookInterface


class Dependencies(MetadataHookInterface):
    """The Hatch metadata hook that fills in the package's dependencies."""

    def update(self, metadata: dict[str, Any]) -> None:
        """Put into `metadata` the dependencies that every install needs, and the chosen pygame."""
        choice = os.environ.get("PTTTL_PYGAME", "")
        if choice not in ("", "ce"):
            raise ValueError(f"PTTTL_PYGAME must be ce or unset, not {choice!r}")
        pygame_requirements = self.config["pygame-ce" if choice == "ce" else "pygame"]
        metadata["dependencies"] = [*self.config["dependencies"], *pygame_requirements]
