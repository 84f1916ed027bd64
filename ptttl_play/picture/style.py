"""Define the colours of a picture, and escape, measure and shorten its text."""

from __future__ import annotations

from colorsys import hls_to_rgb
from html import escape
from unicodedata import east_asian_width

from ..model.errors import printable

# For each kind of thing: the SVG property that colours it, on a light page and on a dark one. The
# picture has a background of its own, so it can be read even where a viewer picks the wrong theme.
_THEMES = {
    "page": ("fill", "#ffffff", "#15171c"),
    "white-keys": ("fill", "#f6f7f9", "#22252c"),
    "black-keys": ("fill", "#eaedf1", "#1b1e24"),
    "band": ("fill", "#dde3ec", "#323845"),
    "text": ("fill", "#1d2330", "#e8eaef"),
    "label": ("fill", "#596273", "#a3abba"),
    "bar": ("stroke", "#a9b1bf", "#555d6c"),
    "beat": ("stroke", "#dde1e8", "#2f333c"),
    "mark": ("stroke", "#1d2330", "#e8eaef"),
}

# Each has a contrast of at least 3 to 1 with the lanes of both themes.
_TRACK_COLOURS = (
    *("#2f7fe0", "#d95f14", "#1a9450", "#d6408f", "#8f66e0", "#0e909e"),
    *("#a17e00", "#e04545", "#668e18", "#a8714a", "#747f92", "#c050d0"),
)
_TRACK_LUMINANCE = 0.2  # which gives any further colour that contrast too
_GAMMA = 2.2
_GOLDEN_TURN = 0.382  # of the colour wheel: steps of this size stay far from all earlier ones
_CHARACTER_WIDTH = 0.6  # of the font's size, which is enough for most sans-serif fonts

# A viewer that knows no CSS shows the light theme, which is in each element's own attributes.
STYLE_SHEET = (
    "<style>@media (prefers-color-scheme: dark) {"
    + "".join(f".ptttl-{kind}{{{key}:{dark}}}" for kind, (key, _, dark) in _THEMES.items())
    + "}</style>"
)


def themed(kind: str) -> str:
    """Return the attributes that colour a kind of thing, such as "bar"."""
    key, light, _ = _THEMES[kind]
    return f'class="ptttl-{kind}" {key}="{light}"'


def track_colour(index: int) -> str:
    """Return the colour of the track at an index."""
    if index < len(_TRACK_COLOURS):
        return _TRACK_COLOURS[index]
    red, green, blue = hls_to_rgb(index * _GOLDEN_TURN % 1, 0.5, 0.4)
    luminance = 0.21 * red**_GAMMA + 0.72 * green**_GAMMA + 0.07 * blue**_GAMMA
    scale = 255 * (_TRACK_LUMINANCE / luminance) ** (1 / _GAMMA)
    return "#" + "".join(f"{round(each * scale):02x}" for each in (red, green, blue))


def escaped(words: str) -> str:
    """Make words safe in XML or HTML. A control character, which XML forbids, becomes "?"."""
    return escape(printable(words))


def text(x: float, y: float, words: str, size: int, kind: str = "label", more: str = "") -> str:
    """Return a text element whose baseline begins at a point. `more` has further attributes."""
    attributes = f'x="{x:.1f}" y="{y:.1f}" font-size="{size}" {themed(kind)} {more}'
    return f"<text {attributes.rstrip()}>{escaped(words)}</text>"


def width_of(words: str, size: int) -> float:
    """Estimate the width of some words in pixels. Only the viewer knows the font."""
    return size * sum(1 if east_asian_width(each) in "WF" else _CHARACTER_WIDTH for each in words)


def fitted(words: str, size: int, pixels: float) -> str:
    """Shorten words to fit a width. The result is empty if hardly any would be left."""
    if width_of(words, size) <= pixels:
        return words
    words = words[: int(pixels / size / _CHARACTER_WIDTH)]
    while words and width_of(words + "\u2026", size) > pixels:
        words = words[:-1]
    return words + "\u2026" if len(words) > 1 else ""
