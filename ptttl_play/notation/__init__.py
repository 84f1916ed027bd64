"""Text to songs, and songs to text."""
