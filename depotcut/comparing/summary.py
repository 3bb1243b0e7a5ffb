"""The summary of a comparison, for a planner to read."""

from depotcut.comparison import Comparison
from depotcut.labels import headed, words_of
from depotcut.reporting import comparison_words as words
from depotcut.terminal.summary import ENDINGS
from instances.core.wording import amount, counted, table
from instances.models.any_model import terms_of
from instances.models.network.plan import Plan

#: The most breaches that are listed.
MOST_LINES = 10


def summarise_comparison(found: Comparison) -> str:
    """The saving and its range, what changes, the terms, and the rules that are broken."""
    parts = ["\n".join([words.headline(found), *words.range_lines(found)]), _sides(found)]
    if found.has_plans:
        parts.append(_terms(found))
    for title, faults in (
        ("The baseline breaks these rules:", found.breaches),
        ("The result fails the check, so do not act on it:", found.violations),
    ):
        more = [f"and {len(faults) - MOST_LINES} more in the file"] * (len(faults) > MOST_LINES)
        parts += ["\n  - ".join([title, *faults[:MOST_LINES], *more])] * bool(faults)
    return "\n\n".join(filter(None, [*parts, "\n".join(found.notes)]))


def _sides(found: Comparison) -> str:
    lines = {}
    for role, side in (("Baseline", found.baseline), ("Result", found.result)):
        lines[role] = "no plan" if side.plan is None else words.in_units(found, side.value)
        if side.bound is not None:
            lines[role] += f", bound {words.in_units(found, side.bound)}"
        if side.bound is not None or side.plan is None:
            lines[role] += f" ({ENDINGS.get(side.stopped_by, side.stopped_by)})"
    if span := words.range_text(found):
        lines["Range"] = span
    allocates = found.has_plans and isinstance(found.result.plan, Plan)
    if allocates or found.opened or found.closed:
        lines["Opened"] = ", ".join(found.opened) or "none"
        lines["Closed"] = ", ".join(found.closed) or "none"
    if allocates:
        lines["Moved"] = counted(len(found.moved), words_of(found.result.network).retailer)
    return "\n".join(f"{name:<10}{text}" for name, text in lines.items())


def _terms(found: Comparison) -> str:
    sides, every = (found.baseline, found.result), terms_of(found.result.network)
    rows: list[tuple[str, ...]] = [("Objective", "Baseline", "Result", "Saving")]
    by_term, by_objective = found.by_term, found.by_objective
    for name in sorted(every, key=lambda name: name != found.objective):
        totals = [(side.objectives or {})[name] for side in sides]
        if any(totals) or name == found.objective:
            figures = map(amount, (*totals, by_objective[name]))
            rows.append((headed(name, found.result.labels), *figures))
        for term in every[name]:
            if any(parts := [(side.breakdown or {})[term] for side in sides]):
                saving = words.denoised(by_term[term], parts[0])
                rows.append((f"  {term.replace('_', ' ')}", *map(amount, (*parts, saving))))
    return table(rows)
