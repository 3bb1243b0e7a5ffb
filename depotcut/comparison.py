"""Two plans of one network, what the second saves against the first, and the file of that."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from decomposition.core.goals import sense
from depotcut.result import RESULT_FORMAT, Result, fields_of
from instances.io.outputs import require_apart, source_of
from instances.io.text import PathLike, write_json
from instances.models.any_model import model_of, terms_of
from instances.models.network.plan import Plan

#: The values of ``baseline_from``.
CURRENT_SITE, GIVEN = "current_site", "given"


class Move(NamedTuple):
    """A retailer whose DC changes. A site is None if that plan has no DC for it."""

    retailer: str
    from_site: str | None
    to_site: str | None


@dataclass(frozen=True)
class Comparison:
    """Both plans are costed by the checker, on one network and in one objective.

    A saving is positive when the result is better. Without both plans it is None, and the tables
    are empty. A plan that breaks a rule has the status ``infeasible``.
    """

    baseline: Result
    result: Result
    #: The rules that the baseline breaks, and those that the result does.
    breaches: Sequence[str] = ()
    violations: Sequence[str] = ()
    #: What to keep in mind when reading the figures.
    notes: Sequence[str] = field(default=(), repr=False)
    baseline_from: str = GIVEN

    @property
    def has_plans(self) -> bool:
        """Whether there are two plans to compare."""
        return self.baseline.plan is not None and self.result.plan is not None

    @property
    def status(self) -> str:
        """That of the result, or of the baseline if only that lacks a plan."""
        lacking = self.baseline.plan is None and self.result.plan is not None
        return (self.baseline if lacking else self.result).status

    @property
    def stopped_by(self) -> str:
        """``interrupt`` if the search for today's was interrupted, and else the result's."""
        cut_short = self.baseline_from == CURRENT_SITE and self.baseline.stopped_by == "interrupt"
        return "interrupt" if cut_short else self.result.stopped_by

    @property
    def objective(self) -> str:
        """The objective that ``saving`` measures."""
        return self.result.objective

    @property
    def saving(self) -> float | None:
        """By how much the result's plan is better than the baseline's."""
        return _gain(self.objective, self.baseline.value, self.result.value)

    @property
    def saving_range(self) -> tuple[float | None, float | None]:
        """The least and the most, or None for want of a bound.

        No plan under the baseline's rules passes its bound, so the result's plan saves at least
        the first against any of them. No plan under the result's rules passes its bound, so none
        saves more than the second against the baseline's plan.
        """
        if self.saving is None:
            return None, None
        return (
            _gain(self.objective, self.baseline.bound, self.result.value),
            _gain(self.objective, self.baseline.value, self.result.bound),
        )

    @property
    def by_objective(self) -> dict[str, float | None]:
        """The saving in each objective."""
        before, after = self.baseline.objectives, self.result.objectives
        if before is None or after is None:
            return {}
        return {name: _gain(name, before[name], after[name]) for name in after}

    @property
    def by_term(self) -> dict[str, float | None]:
        """The saving for each key of ``breakdown``. An objective's terms add up to its saving."""
        before, after = self.baseline.breakdown, self.result.breakdown
        if before is None or after is None:
            return {}
        terms = terms_of(self.result.network)
        owners = {t: name for name in (*terms, self.objective) for t in terms.get(name, ())}
        return {t: _gain(owners.get(t, self.objective), before[t], after[t]) for t in after}

    @property
    def opened(self) -> list[str]:
        """The sites with a DC in the result, and none in the baseline."""
        return _only_in(self.result.plan, self.baseline.plan)

    @property
    def closed(self) -> list[str]:
        """The sites with a DC in the baseline, and none in the result."""
        return _only_in(self.baseline.plan, self.result.plan)

    @property
    def moved(self) -> list[Move]:
        """The retailers whose DC differs, in the network's order."""
        if not (isinstance(self.baseline.plan, Plan) and isinstance(self.result.plan, Plan)):
            return []
        before, after = (
            {name: dc.site for dc in side.plan.dcs for name in dc.retailers}
            for side in (self.baseline, self.result)
        )
        names = getattr(self.result.network, "retailer_ids", after)
        moves = (Move(name, before.get(name), after.get(name)) for name in names)
        return [move for move in moves if move.from_site != move.to_site]

    def to_dict(self) -> dict[str, Any]:
        """The content of the comparison file."""
        result = _finite(self.result.to_dict())
        return {
            "format": RESULT_FORMAT,
            "model": model_of(self.result.network),
            "instance": getattr(self.result.network, "name", self.result.instance),
            **fields_of(self, "objective", "saving"),
            "saving_range": dict(zip(("low", "high"), self.saving_range, strict=True)),
            **fields_of(self, "by_term", "by_objective", "opened", "closed"),
            "moved": [dict(zip(("retailer", "from", "to"), m, strict=True)) for m in self.moved],
            **{name: list(getattr(self, name)) for name in ("breaches", "violations", "notes")},
            **{name: result[name] for name in ("labels", "options")},
            "baseline_from": self.baseline_from,
            "baseline": _finite(self.baseline.to_dict()),
            "result": result,
        }

    def write(self, path: PathLike) -> None:
        """Write the comparison file, whole or not at all. The network's own file is refused."""
        require_apart(path, source_of(self.result.network))
        write_json(path, self.to_dict())


def is_comparison(document: Mapping[str, Any]) -> bool:
    """Whether a file's content is that of a comparison."""
    return "baseline" in document and "result" in document


def _gain(objective: str, before: float | None, after: float | None) -> float | None:
    if before is None or after is None or not math.isfinite(before - after):
        return None
    return sense(objective) * (before - after) + 0.0


def _only_in(plan: Any, other: Any) -> list[str]:
    if plan is None or other is None:
        return []
    others = set(_open_sites(other))
    return list(dict.fromkeys(site for site in _open_sites(plan) if site not in others))


def _open_sites(plan: Any) -> list[str]:
    """Those with a DC, or in another model the first column of the table ``open``."""
    if isinstance(plan, Plan):
        return [dc.site for dc in plan.dcs]
    return [next(iter(row.values())) for row in plan.get("open", ())]


def _finite(tree: Any) -> Any:
    """JSON has no infinity, which is the wait in an unstable queue."""
    if isinstance(tree, dict):
        return {key: _finite(part) for key, part in tree.items()}
    if isinstance(tree, list | tuple):
        return [_finite(part) for part in tree]
    return None if isinstance(tree, float) and not math.isfinite(tree) else tree
