"""From text to songs."""
