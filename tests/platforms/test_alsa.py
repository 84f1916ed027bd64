"""The default install on the real ALSA sequencer, in a virtual machine."""

import re
from math import log2, pi, sin

import mido
import pytest

from ptttl_play import play
from support.installs import NEWEST, RIGS, call, install, need, python_of
from support.midi import Port, assert_silent, notes

pytestmark = pytest.mark.xdist_group("emulators")  # one at a time, or they starve each other

SONG = "//@ track 2 program=34 pan=-1\nx:d=4,o=4,b=60:av6-20,c5|2a2"
SCRIPT = r"""
trap 'echo "failed: $BASH_COMMAND"; tail follower unplugged; exit 1' ERR
until_there() { for _ in $(seq 1500); do "$@" >/dev/null 2>&1 && return; sleep 0.1; done; false; }
listed() { aconnect -l | grep "$1"; }
ending() { status=0; wait $1 || status=$?; echo "status $status"; }
ptttl-play --list-ports >ports

amidi -p hw:0,0 -r bytes & recorder=$!
sleep 1
ptttl-play --port 'Raw MIDI 0-0' --wait 3 song.ptttl
sleep 1; kill $recorder

ptttl-play --virtual for-a-daw --loops -1 song.ptttl & player=$!
until_there listed for-a-daw
aconnect -l >clients
kill $player; ending $player

amidi -p hw:0,2 -r followed & recorder=$!
ptttl-play --port 'Raw MIDI 0-2' --follow Through --loops -1 song.ptttl 2>follower & follower=$!
until_there grep waiting follower
ptttl-play --port Through --wait 3 --clock --loops -1 song.ptttl & leader=$!
# Wait for the song's three notes: the note-on bytes of a4, a2 (on channel 2) and c5.
for note_on in $'\x90\x45' $'\x91\x2d' $'\x90\x48'; do until_there grep "$note_on" followed; done
kill $leader; ending $leader
kill $follower; ending $follower >>follower
sleep 1; kill $recorder

ptttl-play --port 'Raw MIDI 0-1' --loops -1 song.ptttl 2>unplugged & player=$!
# The sender of an earlier player may still be connected to another port.
is_connected() { aconnect -l | grep -A2 'Raw MIDI 0-1' | grep 'Connected From'; }
until_there is_connected
echo snd_virmidi.0 >/sys/bus/platform/drivers/snd_virmidi/unbind
ending $player >>unplugged
"""


@pytest.fixture(scope="module", params=["3.11", NEWEST])
def results(request, wheel, tmp_path_factory):
    packages = "qemu-system-x86 busybox-static alsa-utils cpio kmod"
    need("qemu-system-x86_64", "busybox", "amidi", "cpio", "depmod", packages=packages)
    job = tmp_path_factory.mktemp("alsa")
    scripts = install(python_of(request.param), tmp_path_factory.mktemp("env"), wheel)
    prefix = call(scripts / "python", "-c", "import sys; print(sys.base_prefix)").strip()
    (job / "song.ptttl").write_text(SONG)
    (job / "run.sh").write_text(f"PATH={scripts}:$PATH\n{SCRIPT}")
    call(RIGS / "with-alsa", job, scripts.parent, *[prefix] * (not prefix.startswith("/usr")))
    return job


def test_ports_are_listed(results):
    listed = (results / "ports").read_text()
    assert "Midi Through" in listed and len(re.findall(r"^\d  Virtual Raw MIDI", listed, re.M)) == 4


def test_a_song_arrives_byte_for_byte(results):
    """The emulated processor is slow, and a bend that would come late is left out."""
    arrived = raw_messages((results / "bytes").read_bytes())
    play(SONG, "midi", port=(port := Port())).wait()
    assert_silent(arrived)
    ours, theirs = (
        [message.bytes() for message in each if message.type != "pitchwheel" or not message.pitch]
        for each in (port.sent, arrived)
    )
    assert theirs == ours
    curve = [
        round(8192 * 6 * log2(1 + 20 / 440 * sin(2 * pi * 6 * (n + 0.5) / 200))) for n in range(200)
    ]
    bends = [m.pitch for m in arrived if m.type == "pitchwheel" and m.pitch]
    expected = iter(curve)
    assert min(bends) < 0 < max(bends)
    assert all(any(abs(b - e) <= 1 for e in expected) for b in bends)


def raw_messages(data):
    """A raw port leaves out a status byte that repeats, which mido's parser does not expect."""
    messages, status, rest = [], None, list(data)
    while rest:
        status = rest.pop(0) if rest[0] > 127 else status
        size = 1 if status >> 4 == 0xC else 2
        messages.append(mido.Message.from_bytes([status, *rest[:size]]))
        del rest[:size]
    return messages


def test_one_follows_another(results):
    """A player that follows another's MIDI clock plays every note, and leaves none on.

    A slow emulator can miss a note, so the song loops until each has been heard. The script then
    ends the follower with SIGTERM, which gives status 143.
    """
    assert (results / "follower").read_text().endswith("status 143\n")
    arrived = raw_messages((results / "followed").read_bytes())
    assert {note[2:] for note in notes(arrived)} == {(0, 69), (0, 72), (1, 45)}
    assert_silent(arrived)


def test_a_virtual_port_has_our_name(results):
    assert re.search(r"'ptttl-play'.*\n +0 'for-a-daw", (results / "clients").read_text())


def test_unplugging_is_a_clear_error(results):
    said = (results / "unplugged").read_text()
    assert re.fullmatch(r"ptttl-play: error: the MIDI port .* was lost .*cable.*\nstatus 1\n", said)
