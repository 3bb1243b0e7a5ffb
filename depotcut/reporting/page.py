"""Check what a run found, and write it as one HTML file that needs nothing else."""

import base64
import gzip
import hashlib
import os
import re
from collections.abc import Mapping
from dataclasses import replace
from functools import cache, partial
from importlib import resources
from itertools import combinations
from typing import Any

import jinja2

from depotcut.comparison import Comparison, is_comparison
from depotcut.front import Front
from depotcut.labels import clock, headed, is_clock, measured
from depotcut.reporting import appraisal
from depotcut.reporting.companion_view import companion_adapter
from depotcut.reporting.comparison_view import comparison_view
from depotcut.reporting.differences import differences
from depotcut.reporting.network_view import network_adapter
from depotcut.reporting.sides import read_comparison
from depotcut.result import Result
from depotcut.version import __version__
from depotcut.views import charts, view
from depotcut.views.map_frame import MapFrame
from depotcut.views.map_layout import COLOURS
from instances.core.errors import InputError, shown
from instances.core.wording import NOTHING, amount, capitalised, counted, gap_text
from instances.io.cells import read_id
from instances.io.outputs import require_apart, source_of
from instances.io.text import PathLike, read_json, require_path, require_writable, write_text
from instances.models.any_model import describe, require_instance, with_settings
from instances.models.knapsack import KNAPSACK_MODEL, Knapsack, Packing, check_packing
from instances.models.network.network import Network
from instances.models.network.plan import Plan, plan_document

Found = Result | Comparison | Front | Plan | Mapping[str, Any] | PathLike
STYLES = ("page.css", "map.css")
SCRIPTS = ("page.js", "map_drawing.js", "map.js", "map_finding.js")
_GROUND = re.compile(r'(<g class="ground"[^>]*>).*?(?=</g>)')
#: A table is printed up to this many rows, unless the reader asks for all.
MOST_PRINTED = 250


def report(network: Any, result: Found, path: PathLike) -> list[str]:
    """Write an HTML report on a result, bounds, a front, a comparison or a plan, or on its file.

    Every plan is checked again. The violations, which the report also lists, are returned.
    """
    require_path(path)
    stored = result if isinstance(result, str | os.PathLike) else None
    require_apart(path, source_of(network), stored)
    require_writable(path)
    document, source = _document(result)
    settings = appraisal.stated_settings(document, source)
    page, violations = page_of(network, settings, document, source)
    write_text(path, page)
    return violations


def page_of(
    instance: Any, settings: Mapping[str, float], document: Mapping[str, Any], source: str
) -> tuple[str, list[str]]:
    """The page for any file's content, and the violations. A baseline's breaches are none."""
    adapter = adapter_of(instance, settings)
    if not is_comparison(document):
        return render(adapter, document, source)
    found = read_comparison(with_settings(require_instance(instance), settings), document, source)
    result, place = document["result"], f"{source}: result"
    page = (
        _templates()
        .get_template("compare.html")
        .render(
            adapter=adapter,
            run=replace(
                appraisal.read_run(result, adapter, place), instance=document.get("instance")
            ),
            terms=appraisal.terms(adapter, result, place),
            found=found,
            view=comparison_view(adapter, found),
        )
    )
    return page, list(found.violations)


def render(
    adapter: view.Adapter, document: Mapping[str, Any], source: str
) -> tuple[str, list[str]]:
    """The page, and the violations that it lists."""
    run = appraisal.read_run(document, adapter, source)
    terms = appraisal.terms(adapter, document, source)
    templates, context = _templates(), {"adapter": adapter, "run": run, "terms": terms}
    if not run.points:
        planless = run.stated.plan is None
        plan = None if planless else appraisal.appraise(adapter, run.stated, document)
        page = templates.get_template("result.html").render(context, plan=plan)
        return page, plan.violations if plan else []
    plans = [appraisal.appraise(adapter, point, {}) for point in run.points]
    part = templates.get_template("point.html")
    parts = [part.render(context, plans=plans, number=n) for n in range(len(plans))]
    page = templates.get_template("front.html").render(
        context, plans=plans, packed=map(_packed, parts), pairs=list(combinations(run.traded, 2))
    )
    return page, [f"point {n}: {text}" for n, plan in enumerate(plans) for text in plan.violations]


def _document(result: Any) -> tuple[Mapping[str, Any], str]:
    if isinstance(result, Result | Comparison | Front):
        return result.to_dict(), "result"
    if isinstance(result, Plan):
        return plan_document(result), "plan"
    if isinstance(result, str | os.PathLike):
        return appraisal.require_document(read_json(result), str(result)), str(result)
    return appraisal.require_document(result, "result"), "result"


def _packed(html: str) -> str:
    """A front's plans wait in the page compressed, since there may be hundreds.

    They leave out the map's coasts and borders, which the script copies from the open plan.
    """
    html = _GROUND.sub(r"\1", html)
    data = gzip.compress(html.encode("utf-8", "backslashreplace"), mtime=0)
    return base64.b64encode(data).decode()


def _filled_columns(table: view.Table) -> list[int]:
    columns = range(len(table.columns))
    return [n for n in columns if any(row.cells[n] != NOTHING for row in table.rows)]


@cache
def _templates() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("depotcut.reporting"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    folder = resources.files("depotcut.reporting") / "templates"
    style, script = (
        "\n".join((folder / name).read_text("utf-8") for name in names)
        for names in (STYLES, SCRIPTS)
    )
    templates.filters |= {"amount": amount, "gap": gap_text, "counted": counted}
    templates.filters["capitalised"] = capitalised
    templates.tests["a"] = lambda block, kind: isinstance(block, getattr(view, kind))
    templates.globals.update(
        style=style,
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        version=__version__,
        colours=COLOURS,
        charts=charts,
        MapFrame=MapFrame,
        noun=appraisal.noun,
        headed=headed,
        clock=clock,
        is_clock=is_clock,
        differences=differences,
        most_printed=MOST_PRINTED,
        measured=measured,
        bound_line=appraisal.bound_line,
        filled_columns=_filled_columns,
    )
    return templates


def adapter_of(instance: Any, settings: Mapping[str, float]) -> view.Adapter:
    """The instance, with the settings that a run overrode."""
    if isinstance(instance, Knapsack):
        profits, packing = instance.objectives, partial(_packing_view, instance)
        nouns, description = {name: name for name in profits}, describe(instance)
        return view.Adapter(KNAPSACK_MODEL, instance.name, description, nouns, profits, packing)
    given = with_settings(require_instance(instance), settings)
    return network_adapter(given) if isinstance(given, Network) else companion_adapter(given)


def _packing_view(knapsack: Knapsack, plan: Any, source: str) -> view.PlanView:
    items = plan.get("items") if isinstance(plan, Mapping) else None
    if not isinstance(items, list | tuple):
        raise InputError(f"{source}: expected a plan with a list of items, found {shown(plan)}")
    packing = Packing(tuple(read_id(item, f"{source}: items") for item in items))
    violations, profits = check_packing(knapsack, packing)
    loads = knapsack.weights[:, [item in packing.items for item in knapsack.items]].sum(axis=1)
    bars = []
    for n, (load, limit) in enumerate(zip(loads, knapsack.capacities, strict=True), 1):
        text = f"{amount(load)} of {amount(limit)}"
        bars.append(view.Bar(f"Row {n}", load / limit if limit else 0.0, text))
    return view.PlanView(
        f"Take {len(items)} of the {counted(len(knapsack.items), 'item')}.",
        [f"The items are {', '.join(packing.items)}."] if items else [],
        [view.Section("Use of capacity", [view.Bars("Weights", bars)])],
        profits,
        violations,
        choices=[view.Choices("takes", "item", dict.fromkeys(packing.items, ""), "leaves")],
    )
