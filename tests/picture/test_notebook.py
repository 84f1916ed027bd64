"""`show`, in a real Jupyter kernel and outside one."""

import io
import json
import sys
from base64 import b64decode
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest
import soundfile

import ptttl_play as pp
from support import manual
from support.needs import ROOT
from support.sound import cents, pitch

PROGRAM = manual.samples(ROOT, "python")["api-0"]


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.words, self.size = {}, "", len(json.dumps(html))
        self.feed(html)
        self.picture = ElementTree.fromstring(self._file("img"))
        self.samples, self.rate = soundfile.read(io.BytesIO(self._file("audio")))
        self.seconds = len(self.samples) / self.rate

    def handle_starttag(self, tag, attributes):
        self.tags[tag] = dict(attributes)

    def handle_data(self, data):
        self.words += data

    def _file(self, tag):
        return b64decode(self.tags[tag]["src"].partition(",")[2])


def page_of(source):
    return Page(pp.show(source)._repr_html_())


def test_the_manuals_first_program(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(PROGRAM, names := {})
    notes = pp.schedule(names["song"]).notes
    riff = [(each.start, each.note, each.level) for each in notes if each.track == 0]
    assert riff[:4] == [(0, 57, 1), (0.5, 60, 0.6), (0.75, 64, 1), (1, 57, 1)]
    assert riff[6:] == [(2, 62, 1), (2.5, 65, 0.6), (2.75, 69, 1)]
    assert [each.note for each in notes if each.track == 1] == [36, 42, 38, 42] * 3
    assert ElementTree.parse("song.svg").getroot().tag.endswith("svg")
    assert capsys.readouterr() == ("", "")


def test_a_name_stays_text_and_the_player_has_the_song():
    name = '"></svg><script>$x$'
    page = page_of(pp.from_notes([(0, 2, "a4")], name=name))
    assert list(page.tags) == ["div", "img", "audio"] and not page.words
    assert page.tags["img"]["alt"].endswith(name) and page.picture[0].text == name
    assert (page.seconds, page.rate) == (1, 44100)
    assert abs(cents(pitch(page.samples, page.rate), 440)) < 2


@pytest.mark.parametrize(
    ("has_codecs", "text", "seconds", "words"),
    [
        (True, "x:d=1,b=240,pan=1:[a]40", (40, 41), ""),
        (True, "x:d=1,b=240,wave=noise,pan=0.5:[a]900", (100, 301), "The player has the first "),
        (False, "x:d=1,b=240:[a]30", (30, 31), ""),
        (False, "x:d=1,b=240:[a]120", (120, 121), "To keep the notebook small, the sound is in "),
        (False, "x:d=1,b=240:[a]9000", (110, 134), "The player has the first "),
        (False, "x:d=4,b=1,echo=0.95,echo_beats=16:a", (110, 134), "To keep "),  # a tail of days
    ],
)
def test_a_long_song_stays_under_4_mb(monkeypatch, has_codecs, text, seconds, words):
    if not has_codecs:
        monkeypatch.setitem(sys.modules, "soundfile", None)
    page = page_of(text)
    assert page.size < 4_000_000 and seconds[0] <= page.seconds <= seconds[1]
    assert page.words.startswith(words) and bool(page.words) == bool(words)


@pytest.mark.slow
def test_a_kernel_displays_each_call_once(tmp_path):
    from jupyter_client.manager import start_new_kernel

    manager, client = start_new_kernel(cwd=str(tmp_path))

    def pages_of(cell):
        outputs = []
        reply = client.execute_interactive(cell, output_hook=outputs.append, timeout=120)
        assert reply["content"]["status"] == "ok"
        bundles = (each["content"].get("data", {}) for each in outputs)
        return [Page(each["text/html"]) for each in bundles if "text/html" in each]

    try:
        (page,) = pages_of(PROGRAM)  # where `show` is not on the last line
        assert 1 <= page.seconds < 1.3 and abs(page.samples).max() > 0.1
        assert len(pages_of("pp.show(song)")) == 1
        assert len(pages_of("for each in (riff, verse):\n    view = pp.show(each)")) == 2
        assert len(pages_of("view")) == 1
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
