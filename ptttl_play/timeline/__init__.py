"""A song in seconds: the one thing that every sink is given."""
