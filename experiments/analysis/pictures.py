"""A plot as a picture. It uses no pyplot, so it needs no display and leaves no state behind."""

import io
import math
import warnings

import matplotlib
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from experiments.analysis.parts import Plot

FORMATS = ("png", "pdf")
#: A dollar sign in a name starts no formula, and journals take the fonts.
_STYLE = {"text.parse_math": False, "text.usetex": False, "pdf.fonttype": 42, "font.size": 9}


def pictures(plot: Plot) -> dict[str, bytes]:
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
