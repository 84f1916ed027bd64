"""What playback means: position, loops, queue, speed and levels, apart from any device."""
