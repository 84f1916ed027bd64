"""Notes to samples. The only part of the core that imports numpy."""
