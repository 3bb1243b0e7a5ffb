"""What sets one plan of a front apart from another."""

from collections.abc import Iterator, Sequence

from depotcut.labels import measured
from depotcut.views.view import Adapter, Choices, PlanView
from instances.core.wording import amount, capitalised, counted, joined

#: More changes of one kind than this are only counted.
MOST_NAMED = 3


def differences(adapter: Adapter, traded: Sequence[str], plan: PlanView, other: PlanView) -> str:
    """What a plan decides otherwise, and what that does to each objective."""
    before = {(choices.verb, choices.noun): choices for choices in other.choices}
    changes = [
        change
        for choices in plan.choices
        if (old := before.get((choices.verb, choices.noun)))
        for change in _changes(choices, old)
    ]
    effects = [
        f"{adapter.nouns[name]} {'up' if step > 0 else 'down'} "
        f"{measured(abs(step), adapter.labels, name)}"
        for name in traded
        if amount(step := plan.objectives[name] - other.objectives[name]) != amount(0)
    ]
    parts = "; ".join(changes), ", ".join(effects)
    return " ".join(f"{capitalised(part)}." for part in parts if part) or "It is the same."


def _changes(new: Choices, old: Choices) -> Iterator[str]:
    added = [name for name in new.made if name not in old.made]
    dropped = [name for name in old.made if name not in new.made]
    altered = [name for name, made in new.made.items() if old.made.get(name, made) != made]
    if new.undo:
        kinds = {new.verb: added, new.undo: dropped}
        yield from (f"{verb} {_some(names, new.noun)}" for verb, names in kinds.items() if names)
        if len(altered) > MOST_NAMED:
            yield f"changes {counted(len(altered), new.noun)}"
        else:
            yield from (f"changes {x} from {old.made[x]} to {new.made[x]}" for x in altered)
    elif count := len(altered) + max(len(added), len(dropped)):
        named = f" ({', '.join(altered)})" if len(altered) == count <= MOST_NAMED else ""
        yield f"{new.verb} {counted(count, new.noun)}{named if new.named else ''}"


def _some(names: Sequence[str], noun: str) -> str:
    return joined(names) if len(names) <= MOST_NAMED else counted(len(names), noun)
