"""ESPHome's own RTTTL player, taken from its wheel and compiled for a pretend board."""

import re
import subprocess
import sys
import zipfile

from .installs import RIGS, call, need

# Plays each line of its input, and ends the line of its output with the time at which it stopped.
_MAIN = """
#include <iostream>
int main() {
  for (std::string song; std::getline(std::cin, song);) {
    esphome::output::FloatOutput buzzer;
    esphome::rtttl::Rtttl player;
    player.set_output(&buzzer);
    esphome::now_ms = 0;
    for (player.play(song); player.is_playing(); esphome::now_ms++) player.loop();
    printf("%u\\n", esphome::now_ms);
  }
}
"""


def build_player(version, folder):
    """Compile one version of the player, and return a function that plays texts on it.

    For each text, the function yields the notes as (seconds, Hz), and the song's length in seconds.
    """
    need("g++", packages="g++")
    options = ["--no-deps", "--python-version", "3.13", "--only-binary", ":all:", "-d", folder]
    call(sys.executable, "-m", "pip", "download", *options, f"esphome=={version}")
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        files = [wheel.read(f"esphome/components/rtttl/rtttl.{end}") for end in ("h", "cpp")]
    source = re.sub(r'#include ".*"|#pragma once', "", b"".join(files).decode())
    (folder / "player.cpp").write_text(source + _MAIN)
    board = RIGS / "esphome_board.h"
    call("g++", "-std=c++20", "-O1", "-include", board, "-o", "player", "player.cpp", cwd=folder)

    def play(texts):
        done = subprocess.run(
            [folder / "player"], input="\n".join(texts).encode(), capture_output=True, check=True
        )
        for line in done.stdout.splitlines():
            *notes, end_ms = map(float, line.split())
            starts = [ms / 1000 for ms in notes[::2]]
            yield list(zip(starts, notes[1::2], strict=True)), end_ms / 1000

    return play
