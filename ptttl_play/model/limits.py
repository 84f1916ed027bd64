"""Define the limits on the size of an input or a song, and on the caller's options.

They bound the time and memory that a bad or huge input can take. docs/format.md lists them for
users, under "Limits".
"""

MAX_BYTES = 16 * 1024 * 1024  # of one input
MAX_NOTES = 1_000_000  # in one song
MAX_TRACKS = 256  # in one song
MAX_NAME_LENGTH = 256  # characters in a name
MAX_ORDER = 1000  # sections that a song's `//@ order` plays
MAX_WRITTEN_SHIFT = 48  # semitones by which `transpose=` or an order moves notes
MAX_LOOPS = 256  # in one song
MAX_BPM = 10_000
MAX_VIBRATO_HZ = 65_535  # of its rate, and of its depth
MAX_BEATS = 1_000_000  # of a sweep, and of a song from `from_notes`
MAX_NUMERATOR = 255  # of a time signature, as in a MIDI file
NOTE_VALUES = (1, 2, 4, 8, 16, 32, 64, 128)  # which its denominator can be
MAX_SECONDS_IN_MEMORY = 3600  # of audio that is rendered in one piece

# Reading stops after this many. A damaged song is one that has an error.
MAX_ERRORS = 10  # in one song
MAX_DAMAGED_SONGS = 1000  # in one file
MAX_DAMAGED_IN_A_ROW = 100  # damaged songs with no good one between them

# Each of these is the lowest and the highest value that is allowed.
METERS = (0.25, 256)  # quarter notes to a bar
SWINGS = (10, 90)  # percent of a beat
SPEEDS = (0.01, 100)  # as a multiple of the written tempo
TRANSPOSITIONS = (-127, 127)  # semitones
CUTOFFS_HZ = (20, 20_000)  # of a low-pass filter
