"""A comparison in sentences, for its page and for the terminal."""

from collections.abc import Iterator

from decomposition.core.goals import MAXIMISED
from depotcut.comparison import CURRENT_SITE, Comparison
from depotcut.labels import measured, words_of
from depotcut.reporting.appraisal import VALUE_TOLERANCE
from instances.core.wording import amount, counted, percent
from instances.models.any_model import noun
from instances.models.network.infeasibility.obstacle import ROUNDING


def baseline_name(found: Comparison) -> str:
    """What a sentence calls the baseline."""
    return "today" if found.baseline_from == CURRENT_SITE else "the baseline"


def in_units(found: Comparison, figure: float | None) -> str:
    """A figure of the comparison's objective."""
    return measured(figure, found.result.labels, found.objective)


def denoised(difference: float | None, size: float | None) -> float | None:
    """A difference between two figures of this size, or 0 if it is only their rounding."""
    return 0.0 if difference and abs(difference) <= ROUNDING * abs(size or 0.0) else difference


def range_text(found: Comparison) -> str | None:
    """The range of the saving, unless a bound is missing or the two leave no room."""
    low, high = found.saving_range
    if low is None or high is None or high - low <= 2 * _slack(found):
        return None
    return f"{amount(low)} to {in_units(found, high)}"


def _slack(found: Comparison) -> float:
    """What a proof may leave between a value and its bound."""
    return 2 * VALUE_TOLERANCE * max(abs(found.baseline.value or 0), abs(found.result.value or 0))


def headline(found: Comparison) -> str:
    """The saving, or why there is none."""
    name, saving, before = baseline_name(found), found.saving, found.baseline.value
    what = noun(found.objective)
    if not found.has_plans:
        return "There are no two plans to compare."
    if saving is None:
        return f"The saving has no figure: a plan's {what} is without limit."
    if not denoised(saving, before):
        return f"The plan is no better and no worse than {name} in {what}."
    size = in_units(found, abs(saving))
    size += f" ({percent(abs(saving / before), 1)})" if before else ""
    if found.objective == "cost":
        return (
            f"The plan saves {size} against {name}."
            if saving > 0
            else f"The plan costs {size} more than {name}."
        )
    change = "raises" if (saving > 0) == (found.objective in MAXIMISED) else "lowers"
    worse = ", which is worse" * (saving < 0)
    return f"The plan {change} the {what} by {size} against {name}{worse}."


def missing_plans(found: Comparison) -> Iterator[str]:
    """Why a side has no plan."""
    for role, side in (("baseline", found.baseline), ("result", found.result)):
        if side.plan is None:
            ending = f"was found ({side.stopped_by})" if side.status == "unknown" else "exists"
            reason = f": {side.reason.rstrip('.')}" if side.reason else ""
            yield f"No plan for the {role} {ending}{reason}."


def range_lines(found: Comparison) -> list[str]:
    """What the two bounds prove about the saving, and what they leave open."""
    if (saving := found.saving) is None:
        return list(missing_plans(found))
    (low, high), name = found.saving_range, baseline_name(found)
    slack, today = _slack(found), found.baseline_from == CURRENT_SITE
    rules = "today's sites and allocation" if today else "the baseline's rules"
    if today and found.breaches:
        rules = "today's sites, allocation and breaches"
    gain = "saves" if found.objective == "cost" else "gains"
    if low is None:
        least = "The baseline has no bound, so the figure holds against that plan as it stands."
    elif saving - low <= slack:
        least = f"The baseline is proven the best plan with {rules}."
    elif low > 0:
        least = f"Against the best plan with {rules}, it {gain} at least {in_units(found, low)}."
    else:
        least = (
            f"The figure is exact for these two plans, but with {rules} another may exist that "
            f"beats the result by up to {in_units(found, -low + 0.0)}."
        )
    same = found.result.instance == getattr(found.result.network, "name", None)
    rivals = "No plan that keeps the rules" if found.breaches else "No plan"
    if not same or found.result.options.limits:
        rivals = "No plan under the result's rules"
    if high is None:
        most = "The result has no bound, so how much more a better plan could gain is open."
    elif high - saving <= slack:
        most = f"{rivals} does better than the result: that is proven."
    elif high > 0:
        most = f"{rivals} {gain} more than {in_units(found, high)} against {name}."
    else:
        loss = in_units(found, -high + 0.0)
        most = f"{rivals} is better than {name}: each is worse by at least {loss}."
    return [least, most]


def baseline_line(found: Comparison) -> str:
    """What the baseline is."""
    if found.baseline_from != CURRENT_SITE:
        return "The baseline is a given plan. Both plans are costed by the checker on this network."
    rules = getattr(found.result.network, "rules", None)
    blank = 0 if rules is None else int((rules.current_site < 0).sum())
    whom = counted(blank, words_of(found.result.network).retailer)
    free = f" The best of those sites is chosen for {whom} without one." * bool(blank)
    return (
        "Today means the sites and the allocation of current_site, with all else, such as routes "
        f"and sizes, planned as well as possible. It is not a record of what was spent.{free}"
    )
