"""The pages of the docs, and their examples."""

import re
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[2]
PAGES = {path.stem: path for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}


class Block(NamedTuple):
    language: str
    text: str
    file: str | None  # where the sentence before it ends with a name such as `app.py`:


def blocks(page, language=None):
    found = re.findall(
        r"(?:`(\w+\.\w+)`:\n\n)?^```(\w*)\n(.*?)^```", PAGES[page].read_text(), re.S | re.M
    )
    return [
        Block(kind, text, file or None) for file, kind, text in found if language in (None, kind)
    ]


def is_shown(shown, printed):
    """White space aside, and with `...` for anything."""
    pattern = ".*".join(re.escape(" ".join(part.split())) for part in shown.split("..."))
    return re.fullmatch(pattern, " ".join(printed.split())) is not None
