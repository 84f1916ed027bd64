"""RTTTL, PTTTL and PTTL, which one parser reads."""
