"""From a path, a file or a string to songs."""
