"""The manual's pages, and the names and samples that they show."""

import re
from pathlib import Path

LANGUAGES = ("python", "sh", "ptttl")


def pages(root):
    """The text of each page for users, by its name."""
    paths = [Path(root, "README.md"), *sorted(Path(root).glob("docs/*.md"))]
    return {path.stem: path.read_text("utf-8") for path in paths if path.stem != "architecture"}


def words_in_code(*texts):
    """Each whole name or flag that stands in a code sample, or between backticks."""
    code = [re.findall(r"```.*?```|`[^`]+`|^    \S[^\n]*", text, re.S | re.M) for text in texts]
    return set(re.findall(r"(?<![\w-])--?[a-z][a-z-]*|\w+", " ".join(map(" ".join, code))))


def samples(root, language):
    """Each sample by an id. The tutorial's build on each other, so test_tutorial.py runs those."""
    return {
        f"{name}-{number}": code
        for name, text in pages(root).items()
        if name != "tutorial"
        for number, code in enumerate(re.findall(rf"```{language}\n(.*?)```", text, re.S))
    }
