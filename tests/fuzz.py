"""Fuzzes the parser and the writer with atheris. The arguments are libFuzzer's."""

import sys

import atheris

with atheris.instrument_imports(include=["ptttl_play", "ptttl_midi"]):
    import ptttl_midi.reader  # noqa: F401
    from ptttl_play import dumps, parse, schedule
    from ptttl_play.notation.parser import Options
    from ptttl_play.sources import songs_of


def check(data):
    for strict in (False, True):
        for found in songs_of(data, Options(strict=strict)):
            if isinstance(found, Exception):
                assert found.line >= 1 and found.column >= 1
                assert str(found).replace("\n", "").isprintable()
            elif schedule(found).duration < 600 and not strict:
                again = parse(dumps(found, on_warning=len), strict=True)
                assert len(schedule(again).notes) == len(schedule(found).notes)


atheris.Setup(sys.argv, check)
atheris.Fuzz()
