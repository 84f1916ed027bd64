"""From a timeline back to notation."""
