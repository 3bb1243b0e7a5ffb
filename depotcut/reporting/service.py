"""How far the demand lies from the DCs that serve it."""

import numpy as np

from depotcut.labels import words_of
from depotcut.views.charts import Axis
from depotcut.views.itemised import Itemised, distance_text
from depotcut.views.view import Bar, Bars, Section
from instances.core.arrays import Floats, Ints
from instances.core.errors import InputError
from instances.core.wording import counted, percent
from instances.io.rows import Rows
from instances.models.network.network import Network
from instances.models.network.reader import Places, by_coordinates
from instances.models.network.schema import TABLES

#: A distance this much beyond a round figure, relatively, is within it.
_NOISE = 1e-9


def service_section(network: Network, items: Itemised) -> Section:
    """The share of the demand within round distances, and within ``max_service_distance``."""
    words = words_of(network)
    title = f"How far the demand is from its {words.centre}"
    dcs = [centre for centre in items.centres if centre.figures.kind == "dc"]
    place = {site.id: j for j, site in enumerate(network.sites, len(network.retailer_ids))}
    served = np.array([k for dc in dcs for k in dc.served], dtype=np.int64)
    homes = np.array([place[dc.figures.site] for dc in dcs for _ in dc.served], dtype=np.int64)
    demand, distance = network.mean.sum(axis=(1, 2))[served], _measure(network, homes, served)
    known = np.isfinite(distance)
    if not demand[known].any() or not (farthest := distance[known].max()):
        return Section(title, [])
    step = Axis(0.0, farthest, 0.0, 1.0).step(8)
    reaches = {n * step for n in range(1, int(np.ceil(farthest / step - _NOISE)) + 1)}
    if (limit := network.settings.max_service_distance or np.inf) < max(reaches):
        reaches.add(limit)
    bars = []
    for reach in sorted(reaches):
        near = distance <= reach * (1 + _NOISE)
        share = float(demand[near].sum() / demand.sum())
        # Rounded down, so that 100% leaves nobody out.
        text = f"{percent(np.floor(1000 * share + _NOISE) / 1000, 1)}, "
        label = f"Within {reach:,.10g} {network.distance_unit or ''}".rstrip()
        bars.append(Bar(label, share, text + counted(int(near.sum()), words.retailer)))
    mean = float(np.average(distance[known], weights=demand[known]))
    note = (
        f"By the direct way, the average unit is {distance_text(network, mean)} away, "
        f"and the farthest {words.retailer} {distance_text(network, farthest)}."
    )
    if not known.all():
        note += f" That leaves out {counted(int((~known).sum()), words.retailer)} with no such way."
    return Section(title, [Bars("Share of the demand", bars)], note)


def _measure(network: Network, homes: Ints, served: Ints) -> Floats:
    """A network whose costs need no distances may still have them. Unknown ones are not finite."""
    if network.measure is not None:
        return network.measure(homes, served)
    places = Places(*(Rows(network.tables, name, TABLES[name]) for name in ("retailers", "sites")))
    try:
        if (matrix := places.matrix(network.tables, "distances")) is not None:
            return np.asarray(matrix[homes, served])
        return by_coordinates(places, network.settings)(homes, served)
    except InputError:
        return np.full(len(served), np.inf)
