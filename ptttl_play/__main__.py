"""Run the command, for `python -m ptttl_play`."""

from .cli import main

main()
