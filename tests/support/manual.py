"""The manual's pages, taken apart into prose and code blocks."""

import re
import shlex
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[2]
PAGES = ["README.md", *sorted(f"docs/{page.name}" for page in (ROOT / "docs").glob("*.md"))]

_FENCE = re.compile(r"^ *```.*?^ *```$", re.M | re.S)
_BLOCK = re.compile(
    r"^(?P<excuse><!-- not run: [^\n]+ -->\n+)?```(?P<language>sh|python)\n(?P<code>.*?)^```$"
    r"(?:\n\n```text\n(?P<output>.*?)^```$)?",
    re.M | re.S,
)


class Block(NamedTuple):
    """Code, with the output that a ``text`` block directly beneath it shows."""

    line: int
    language: str
    code: str
    output: str
    excused: bool

    def commands(self):
        """A shell block's lines, joined where they are continued, and without comments."""
        lines = self.code.replace("\\\n", " ").splitlines() if self.language == "sh" else ()
        return [line for line in lines if words(line)]


def words(command):
    return shlex.split(command, comments=True)


def text(page):
    return (ROOT / page).read_text(encoding="utf-8")


def prose(page):
    return _FENCE.sub("", text(page))


def blocks(page):
    whole = text(page)
    return [
        Block(
            whole.count("\n", 0, found.start("code")),
            found["language"],
            found["code"],
            found["output"] or "",
            bool(found["excuse"]),
        )
        for found in _BLOCK.finditer(whole)
    ]


def missing_line(shown, printed):
    """The first line shown that was not printed in its turn. ``...`` stands for any text."""
    rest = (" ".join(line.split()) for line in printed.splitlines())
    for line in shown.splitlines():
        pattern = ".*".join(re.escape(" ".join(part.split())) for part in line.split("..."))
        if line.strip(". ") and not any(re.fullmatch(pattern, other) for other in rest):
            return line
    return None
