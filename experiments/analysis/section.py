"""A paper's computational section from a suite's records: what goes in it, and its files."""

import io
import math
import os
import re
import warnings
from collections.abc import Sequence
from dataclasses import replace

import matplotlib
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from experiments.analysis import comparison, parts
from experiments.analysis.parts import Part, Plot, Table
from experiments.records import Record
from instances.io.text import unwritable, write_bytes, write_text

#: The files of a section that are no table.
_OWN_FILES = ("index", "section", "paper")
FORMATS = ("png", "pdf")
SUFFIXES = tuple(f".{format}" for format in ("md", "tex", *FORMATS))
#: A dollar sign in a name starts no formula, and journals take the fonts.
_STYLE = {"text.parse_math": False, "text.usetex": False, "pdf.fonttype": 42, "font.size": 9}


def section_folder(folder: str, suite: str) -> str:
    """Where a suite's files go."""
    return os.path.join(folder, _stem(suite or "runs"))


def write_section(folder: str, records: Sequence[Record], study: Sequence[Part]) -> str:
    """Write one suite's tables, plots and pages below ``folder``. Returns where they are."""
    title = records[0].suite or "runs"
    folder = section_folder(folder, title)
    try:
        os.makedirs(folder, exist_ok=True)
    except (OSError, ValueError) as error:
        raise unwritable(folder, error) from None
    content: list[Part] = [_conditions(records), *study, comparison.troubles(records)]
    content += [comparison.summary(records), *comparison.plots(records)]
    content = _named([*content, comparison.every_run(records)])
    for part in content:
        if isinstance(part, Table):
            write_text(os.path.join(folder, f"{part.name}.md"), parts.markdown_table(part))
            write_text(os.path.join(folder, f"{part.name}.tex"), parts.latex_table(part))
        elif isinstance(part, Plot):
            for format, data in _pictures(part).items():
                write_bytes(os.path.join(folder, f"{part.name}.{format}"), data)
    write_text(os.path.join(folder, "index.md"), parts.markdown_page(title, content))
    write_text(os.path.join(folder, "section.tex"), parts.latex_section(title, content))
    write_text(os.path.join(folder, "paper.tex"), parts.LATEX_DOCUMENT)
    return folder


def _conditions(records: Sequence[Record]) -> str:
    machines, versions = (
        " Also: ".join(f"{text}." for text in dict.fromkeys(getattr(r, name) for r in records))
        for name in ("hardware", "versions")
    )
    failed = sum(r.failed for r in records)
    return (
        f"Runs: {len(records)}, one at a time, of which {failed} failed or were killed. "
        f"Times include start-up and reading. Machine: {machines} Versions: {versions}"
    )


def _named(content: Sequence[Part]) -> list[Part]:
    """Without empty tables and plots, and with names that are safe and distinct as files."""
    taken, named = set(_OWN_FILES), list[Part]()
    for part in content:
        if isinstance(part, Table | Plot):
            if not (part.rows if isinstance(part, Table) else part.panels):
                continue
            name = _stem(part.name)
            while name in taken:
                name += "-x"
            taken.add(name)
            part = replace(part, name=name)
        named.append(part)
    return named


def _stem(name: str) -> str:
    return re.sub(r"[^a-z0-9]+", "-", name.lower())[:80].strip("-") or "unnamed"


def _pictures(plot: Plot) -> dict[str, bytes]:
    """The plot in each format, with one legend for all its panels."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure, files = _figure(plot), {}
        for format in FORMATS:
            figure.savefig(data := io.BytesIO(), format=format, dpi=130)
            figure.set_layout_engine("none")  # it is laid out now, which is most of the work
            files[format] = data.getvalue()
    return files


def _figure(plot: Plot) -> Figure:
    count = len(plot.panels)
    columns = 2 if count == 4 else max(1, min(count, 3))
    rows = max(1, math.ceil(count / columns))
    figure = Figure(figsize=(1.5 + 3.6 * columns, 0.6 + 3 * rows), layout="constrained")
    legend: dict[str, Artist] = {}
    for place, draw in enumerate(plot.panels, start=1):
        axes = figure.add_subplot(rows, columns, place)
        draw(axes)
        axes.grid(alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)
        if axes.get_legend() is None:
            handles, labels = axes.get_legend_handles_labels()
            legend |= dict(zip(labels, handles, strict=True))
    if legend:
        across = max(1, min(len(legend), 45 * columns // (6 + max(map(len, legend)))))
        figure.legend(
            legend.values(), legend, loc="outside lower center", ncols=across, frameon=False
        )
    return figure
