import io
import tracemalloc
from contextlib import suppress

from measure import forget, in_turns, report
from ptttl.parser import PTTTLParser

from ptttl_play import ParseError, load_all, parse
from support.needs import rows

GROWING = {
    "notes": lambda n: "x::" + "8c#5," * (n // 5),
    "blocks": lambda n: "x::" + "c|e;\n" * (n // 5),
    **{repr(c): lambda n, c=c: "x::c" + c * n + "d" for c in " ,;:/#\n1"},
    **{
        f"text: {piece!r:.30}": lambda n, piece=piece: piece * (n // len(piece))
        for piece in (
            "x = 'a:d=4,o=5,b=90:c,d'\n",
            '"a:d=4,o=5,b=90:c,d", ',
            '"c," +\n',
            "'\\",
            "<a <b> </b>",
            "a:b=1",
            "a:\n",
            "# a:b=1:\n",
            "4c1 4d1\n\n",
            "Filetype: Flipper Music Format\n",
            "[",
            "8c,d,e ",
            'x = "8c,"\n',
            "a\tb:d=4:c\t4\n",
            "http://a/?b=%23",
            "/* ",
            "x:d=4,o=5:c\n-\n" + "c.," * 30 + "?x)\n",
            "x:\nd=4," + "abc," * 30 + "[:c\n",
            "// a:d=4,b=9:c\n",
            "rtttl,5,",
        )
    },
}


def peak(text):
    tracemalloc.start()
    attempt(text)
    found = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return found


def attempt(text):
    with suppress(ParseError):
        load_all(io.StringIO(text))


def read(text):
    with suppress(ParseError):
        parse(text)


def main():
    texts = [row.get("text", row.get("latin1")) for row in rows("ringtones")]

    def peer_reads(text):
        with suppress(Exception):
            return PTTTLParser().parse(text)

    for label, some in (("all", texts), ("the peer's", list(filter(peer_reads, texts)))):
        times = in_turns(
            9,
            ours=lambda some=some: (forget(), [read(text) for text in some].clear()),
            peer=lambda some=some: sum(peer_reads(text) is None for text in some),
        )
        figure = f"{times['ours'] * 1e3:.0f} ms, {times['peer'] / times['ours']:.1f}x ptttl"
        report(f"{label} {len(some)} ringtones", figure, "1x")
    for label, make in GROWING.items():
        small, large = make(10_000), make(100_000)
        times = in_turns(5, small=lambda t=small: attempt(t), large=lambda t=large: attempt(t))
        growth = (
            f"{times['large'] / times['small']:.1f}x time, {peak(large) / peak(small):.1f}x memory"
        )
        report(f"ten times the input: {label}", growth, "about 10x")
