"""Fuzzes the readers and the writers with atheris. The arguments are libFuzzer's."""

import io
import sys
from dataclasses import replace
from xml.etree import ElementTree

import atheris

with atheris.instrument_imports(include=["ptttl_play", "ptttl_midi"]):
    import ptttl_midi.files.reader
    import ptttl_midi.files.writer  # noqa: F401
    from ptttl_midi.sinks import MidiFileSink
    from ptttl_play import Diagnostic, dumps, parse, schedule
    from ptttl_play.loading.sources import load_each
    from ptttl_play.notation.text import Options
    from ptttl_play.sinks.svg import SvgSink


def check(data):
    for strict in (False, True):
        for found in load_each(data, Options(strict=strict, extra_warnings="full")):
            if isinstance(found, Exception | Diagnostic):
                assert found.line >= 1 and found.column >= 1
                assert str(found).replace("\n", "").isprintable()
            elif schedule(found).duration < 600 and not strict:
                # An ignored directive is written out again, and strict mode may refuse it.
                again = parse(dumps(found, on_warning=len), strict=not found.unknown_directives)
                notes = schedule(found).notes
                assert len(schedule(again).notes) == sum(note.level > 0 for note in notes)
                if all(1 <= bpm <= 10_000 for _, bpm in found.tempos):
                    exact = parse(dumps(found, on_warning=len, extended=True))
                    assert len(schedule(exact).notes) == len(notes)
                assert replace(found, tracks=map(replace, found.tracks)) == found  # it is valid
                SvgSink().write(schedule(found), picture := io.BytesIO(), abs)
                ElementTree.fromstring(picture.getvalue())
                if found.dialect == "midi":
                    MidiFileSink().write(schedule(found, loops=1), io.BytesIO(), abs)


atheris.Setup(sys.argv, check)
atheris.Fuzz()
