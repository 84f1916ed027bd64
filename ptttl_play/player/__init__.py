"""The controls, the same on every live sink."""
