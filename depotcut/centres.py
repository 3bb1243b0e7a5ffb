"""The figures of each open centre that a planner acts on."""

import math
from dataclasses import dataclass

from instances.figures import OpenCentre
from instances.network import Floats


@dataclass(frozen=True)
class CentreFigures:
    """One open DC or RC. Lists run over periods, and dicts over products."""

    site: str
    kind: str
    level: str
    supplier: str | None
    retailers: int
    #: None when the level is unlimited.
    capacity: float | None
    load: list[float]
    #: The peak load as a fraction of the capacity.
    utilisation: float | None
    #: Units of all products in one order; None when ordering or holding is free.
    order_quantity: float | None
    safety_stock: dict[str, list[float]]
    reorder_point: dict[str, list[float]]
    #: At an RC, the trucks that arrive.
    trips: list[int] | None
    #: At an RC with a queue, a truck's mean wait in periods.
    waiting_time: list[float] | None


def centre_figures(centre: OpenCentre) -> CentreFigures:
    """The figures of a centre in a feasible plan."""
    network, capacity = centre.network, centre.level.capacity
    supplied = network.supplier_ids and centre.supplier is not None
    is_rc = centre.kind == "RC"

    def by_product(values: Floats) -> dict[str, list[float]]:
        return dict(zip(network.product_ids, values.tolist(), strict=True))

    return CentreFigures(
        site=network.sites[centre.site].id,
        kind=centre.kind.lower(),
        level=centre.level.id,
        supplier=network.supplier_ids[centre.supplier or 0] if supplied else None,
        retailers=len(centre.retailers),
        capacity=capacity if math.isfinite(capacity) else None,
        load=centre.load.tolist(),
        utilisation=float(centre.load.max()) / capacity if 0 < capacity < math.inf else None,
        order_quantity=centre.order_quantity,
        safety_stock=by_product(centre.safety_stock),
        reorder_point=by_product(centre.reorder_point),
        trips=[int(trips) for trips in centre.trips.sum(axis=0)] if is_rc else None,
        waiting_time=centre.waiting_times
        if is_rc and network.has_queue[centre.site].any()
        else None,
    )
