"""The sink interface, how sinks are found, and the sinks that write text."""
