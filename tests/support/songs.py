"""Songs for tests."""

from hypothesis import strategies as st

from ptttl_play import schedule

NAMES = ["c", "c#", "d", "d#", "e", "f", "f#", "g", "g#", "a", "a#", "b"]


def name_of(note):
    return f"{NAMES[note % 12]}{note // 12 - 1}"


def played(source):
    """The timeline's notes, rounded so that they can be compared."""
    return [
        (n.track, round(n.start + 1e-10, 7), round(n.duration + 1e-10, 7), n.note, n.vibrato)
        for n in schedule(source).notes
    ]


def songs(lengths=(1, 2, 4, 8, 16, 32), tempos=(40, 900), tracks=4):
    pitched = st.tuples(
        st.integers(12, 119).map(name_of), st.sampled_from(["", "", "", "v", "v5.5-30", "v12"])
    )
    note = st.builds(
        lambda length, sound, dot: f"{length}{sound[0]}{dot}{sound[1]}",
        st.sampled_from(lengths),
        pitched | pitched | st.just(("p", "")),
        st.sampled_from(["", "", "."]),
    )
    lines = st.lists(
        st.lists(note, min_size=1, max_size=10).map(",".join), min_size=1, max_size=tracks
    )
    return st.builds(lambda b, body: f"t:b={b}:{'|'.join(body)}", st.integers(*tempos), lines)
