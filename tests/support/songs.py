"""Songs for tests."""

import io
from dataclasses import replace

from hypothesis import strategies as st

from ptttl_play import dumps, load_all, schedule

NAMES = ["c", "c#", "d", "d#", "e", "f", "f#", "g", "g#", "a", "a#", "b"]

HARBOUR = """//@ meter 4/4
//@ pickup 1
//@ order start verse jig verse
Harbour:
d=8, o=4, b=120:

//@ section start
e, g# ;
//@ section verse
4a, 4b, 2c#5 ;
//@ section jig
//@ meter 6/8
a, b, c#5, 4e5.
"""

WALK = """//@ order intro verse verse chorus
//@ loop verse
//@ swing 67
Walk:
d=8, o=4, b=112:

//@ section intro
1c+e+g              | wave=drums, [kick, hat]4            ;
//@ section verse
2c+e+g, 2a3+c+e     | [kick+hat, hat, snare+hat, hat]2    ;
//@ section chorus
2f+a+c5., 4g+b+d5   | 4crash, 4snare, 4kick, snare, snare
"""


def songs_in(text, name=None):
    """Load all songs from `text`, as if it were a file of that name."""
    file = io.StringIO(text)
    file.name = name
    return load_all(file)


def written(source, *arguments, **options):
    """Return the text that `dumps` writes, and its warnings."""
    warnings = []
    return dumps(source, *arguments, on_warning=warnings.append, **options), warnings


def rebuilt(song):
    """Build a song again through the public constructors, which check every value."""
    return replace(song, tracks=[replace(track) for track in song.tracks]).with_meters(song.meters)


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
        st.integers(12, 119).map(name_of), st.sampled_from(["", "", "", "v", "v5-30", "v12"])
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


def expressive_songs():
    """With all that the notation has gained."""
    pitch = st.integers(30, 100).map(name_of)
    length = st.sampled_from(["1", "2", "4", "8", "16", "64", "6", "7", "%250"])
    dots = st.sampled_from(["", "", ".", ".."])
    marks = st.sampled_from(["", "", "v", "v5.5-3", "@50", "@33.3v"])
    plain = st.builds("{}{}{}{}".format, length, pitch, dots, marks)
    tied = st.builds("{0}{2}{3}~,{1}{2}".format, length, length, pitch, marks)
    slide = st.builds("{0}{2}~,{1}{2}>{3}~,{0}{3}".format, length, length, pitch, pitch)
    short_slide = st.builds("{}{}>{}".format, length, pitch, pitch)
    note = plain | plain | tied | slide | short_slide | st.builds("{}p".format, length)
    setting = st.sampled_from(
        [
            "wave=triangle",
            "volume=0.5",
            "pan=-1",
            "program=34",
            "b=140",
            "b=77.5",
            "s=s",
            "s=n",
            "arpeggio=0+3-5",
            "detune=7",
            "gate=0.5",
            "gate=default",
            "bank=1+2",
            "program=flute",
            "cc74=20",
            "cc74=default",
            "cc1=0>127",
            "cc64=0,cc64=127",
            "cc74=100>20(1.5)",
            "volume=0.2>1",
            "pan=-1>1(3)",
            "cutoff=4000>200(0.7)",
            "cutoff=default",
            "b=112>60",
            "b=60>150(2)",
            "key=Eb",
            "key=f#m",
            "transpose=-5",
        ]
    )
    in_tie = st.sampled_from(["volume=0.3", "pan=1>0", "cutoff=900", "b=90>100"])
    note |= st.builds("{0}{1}~,{2},{0}{1}".format, length, pitch, in_tie)
    step = note | st.builds("{},{}".format, setting, note)
    phrase = st.lists(step, min_size=1, max_size=4).map(",".join)
    line = st.lists(phrase | phrase.map("[{}]2".format), min_size=1, max_size=2).map(",".join)
    top = st.sampled_from(["", "//@ meter 3\n//@ track 1 name=a wave=1,0,0.5 pan=0.5\n"])
    return st.builds(
        "{}t:b=100,f=6:{}".format, top, st.lists(line, min_size=1, max_size=3).map("|".join)
    )


def _name_in_any_key(note, chord):
    """In a chord, a white key gets a natural, or a key could make two pitches the same."""
    name = name_of(note)
    return name if len(chord) == 1 or "#" in name else f"{name[0]}n{name[1]}"


@st.composite
def whole_songs(draw, tempo_sweeps=True):
    """With chords, drum names, sections, meters, an order, a loop and swing."""
    pitches = st.lists(st.integers(40, 90), min_size=1, max_size=4, unique=True)
    chord = pitches.map(lambda notes: "+".join(_name_in_any_key(each, notes) for each in notes))
    kit = st.sampled_from(["kick", "snare", "hat", "crash", "hightom", "c5"])
    drums = st.lists(kit, min_size=1, max_size=2, unique=True).map("+".join)
    rhythms = ["2{}", "4{}.,8{}", "8{},16{},16{},4{}", "6{},6{},6{}", "12{},6{},8{},8{}"]
    settings = ["b=140", "b=77.5", "pan=-1", "s=s", "s=n", "gate=0.5", "cc74=20", "cc1=0>127"]
    settings += ["volume=0.2>1", "cutoff=4000>200(3)", "key=D", "key=Fm", "transpose=3", "$pan"]
    if tempo_sweeps:  # in an excerpt, their steps may move a note by some microseconds
        settings.append("b=120>80(2.5)")

    def two_beats(sound):
        kind = draw(st.sampled_from(["notes"] * 4 + ["tie", "slide"]))
        if kind == "notes":
            rhythm = draw(st.sampled_from(rhythms))
            sounds = [draw(sound | sound | st.just("p")) for _ in range(rhythm.count("{"))]
            text = rhythm.format(*sounds)
        else:
            held = draw(sound)
            slide = f">{name_of(draw(st.integers(60, 70)))}" if kind == "slide" else ""
            text = f"8{held}{draw(st.sampled_from(['', 'v', '@40']))}~,4{held}.{slide}"
        return draw(st.sampled_from(["", "", *(f"{each}," for each in settings)])) + text

    names = draw(
        st.lists(st.sampled_from(["a", "verse", '"Part 2"', "9"]), min_size=1, unique=True)
    )
    blocks = []
    meters = st.sampled_from(["meter 2/4", "meter 6/8", "meter 3.5", "pickup 0.5", "pickup 1"])
    bars = st.just("") | st.lists(meters.map("//@ {}\n".format), max_size=2).map("".join)
    for name in names:
        count = draw(st.integers(1, 2))
        rows = [",".join(two_beats(sound) for _ in range(count)) for sound in (chord, drums)]
        blocks.append(f"//@ section {name}\n" + draw(bars) + "|".join(rows))
    top = [
        "pattern pan = pan=1",
        "track 2 wave=drums",
        f"swing {draw(st.sampled_from([50, 60, 66.7, 67, 75]))}",
    ]
    if draw(st.booleans()):
        order = draw(st.permutations(names + draw(st.lists(st.sampled_from(names), max_size=2))))
        suffixes = st.sampled_from(["", "", "*2", "+2", "-3*2"])
        top.append(f"order {' '.join(name + draw(suffixes) for name in order)}")
    top.append(f"loop {draw(st.sampled_from([0, 0.5, 1, *(n for n in names if n != '9')]))}")
    return "".join(f"//@ {line}\n" for line in top) + "t:b=100:\n" + ";\n".join(blocks)


def ringtones():
    """One line of RTTTL, with all its settings written out."""
    note = st.builds(
        "{}{}{}".format,
        st.sampled_from(["", "4", "16"]),
        st.sampled_from(["a", "b", "c#", "p"]) | st.integers(60, 95).map(name_of),
        st.sampled_from(["", "."]),
    )
    return st.builds(
        lambda name, bpm, notes: f"{name}:d=8,o=5,b={bpm}:{','.join(notes)}",
        st.sampled_from(["a", "Tune", "Two Words", "x_1", "Für"]),
        st.integers(30, 300),
        st.lists(note, min_size=1, max_size=20),
    )


def in_the_ptttl_package(text):
    """The track, start, duration and frequency of each note, as the `ptttl` package reads it."""
    from ptttl.parser import PTTTLParser  # not installed everywhere that this module is used

    notes = []
    for track, written in enumerate(PTTTLParser().parse(text).tracks):
        start = 0.0
        for note in written:
            if note.pitch > 0:
                notes.append((track, start, note.duration, note.pitch))
            start += note.duration
    return notes


def without_comment_lines(text):
    return "\n".join(line for line in text.splitlines() if not line.startswith("//"))
