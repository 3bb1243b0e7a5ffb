"""A plan's places and routes as a networkx graph, or as GeoJSON (RFC 7946)."""

import math
from itertools import pairwise
from typing import TYPE_CHECKING, Any

from depotcut.labels import labels_of
from depotcut.views.itemised import Itemised, ItemisedRoute
from depotcut.views.map_layout import MapLayout
from instances.core.arrays import Floats
from instances.core.errors import InputError
from instances.io.text import PathLike, write_json

if TYPE_CHECKING:
    import networkx


def route_graph(layout: MapLayout, items: Itemised, period: int | None) -> "networkx.MultiDiGraph":
    """A node for each place, and an edge for each leg, keyed by its route's number."""
    import networkx

    graph = networkx.MultiDiGraph(name=layout.network.name, **labels_of(layout.network))
    graph.add_nodes_from(zip(layout.ids, place_attributes(layout, items), strict=True))
    for axes, points in ((("x", "y"), layout.plane), (("lon", "lat"), layout.degrees)):
        for i, point in enumerate(() if points is None else points.tolist()):
            graph.nodes[layout.ids[i]].update(zip(axes, point, strict=True))
    for route in items.journeys:
        r, drops = route.figures, [stop.delivered for stop in route.figures.stops]
        if period in (None, r.period):
            names = route_attributes(layout, route)
            for leg, (a, b) in enumerate(pairwise(route.driven.places)):
                figures = {"distance": route.driven.legs[leg], "load": float(sum(drops[leg:]))}
                graph.add_edge(layout.ids[a], layout.ids[b], r.number, **figures, **names)
    return graph


def place_attributes(layout: MapLayout, items: Itemised | None) -> list[dict[str, Any]]:
    """What each place is. What does not apply is left out, since graph files have no null."""
    demands = layout.network.mean.sum(axis=(1, 2)).tolist()
    places: list[dict[str, Any]] = [{"kind": "retailer", "demand": total} for total in demands]
    places += [{"kind": "site", "open": False} for _ in layout.network.sites]
    for place, name in zip(places, layout.names, strict=True):
        place["name"] = name
    for centre in items.centres if items else ():
        c, site = centre.figures, places[layout.index[centre.figures.site]]
        site |= {"open": True, f"{c.kind}_level": c.level, "supplier": c.supplier}
        site[f"{c.kind}_cost"] = centre.cost
        for k in centre.served:
            places[k][c.kind] = c.site
    for place, unused in zip(places[len(demands) :], layout.network.sites, strict=True):
        if items and not place["open"] and unused.closing_cost:
            place["closing_cost"] = unused.closing_cost
    return [{key: x for key, x in place.items() if x is not None} for place in places]


def route_attributes(layout: MapLayout, route: ItemisedRoute) -> dict[str, Any]:
    """What names a route or counts full loads, and the units that the input states."""
    r = route.figures
    names = {"period": r.period, "route": r.number, "site": r.site, "vehicle": r.vehicle}
    return (
        names | ({"full_loads": r.trips} if route.is_full_load else {}) | labels_of(layout.network)
    )


def require_degrees(layout: MapLayout, path: PathLike) -> Floats:
    """The longitude and latitude of every place."""
    if (degrees := layout.degrees) is None:
        has = "x and y" if layout.plane is not None else "none, or not for all of them"
        raise InputError(
            f"{path}: GeoJSON needs lat and lon for every site and retailer, and this network "
            f"has {has}; export .xlsx or .csv instead"
        )
    return degrees


def geometry_of(points: list[list[float]]) -> dict[str, Any]:
    """A point, or a line whose legs go the short way round, cut at the antimeridian (§3.1.9)."""
    if len(points) == 1:
        return {"type": "Point", "coordinates": points[0]}
    parts = [points[:1]]
    for lon, lat in points[1:]:
        last_lon, last_lat = parts[-1][-1]
        edge = math.copysign(180.0, last_lon)
        if abs(lon - last_lon) <= 180:
            parts[-1].append([lon, lat])
        elif lon == -edge:  # The same meridian, by its other name.
            parts[-1].append([edge, lat])
        else:
            crossing = last_lat + (lat - last_lat) * (edge - last_lon) / (lon + 2 * edge - last_lon)
            parts[-1] += [[edge, crossing]] * (last_lon != edge)
            parts.append([[-edge, crossing], [lon, lat]])
    lines = [part for part in parts if len(part) > 1]
    if len(lines) == 1:
        return {"type": "LineString", "coordinates": lines[0]}
    return {"type": "MultiLineString", "coordinates": lines}


def write_geojson(path: PathLike, layout: MapLayout, items: Itemised | None) -> None:
    """A point for each place, a line for each allocation and route.

    The property ``kind`` tells the features apart.
    """
    points = require_degrees(layout, path).tolist()

    def feature(places: list[int], properties: dict[str, Any]) -> dict[str, Any]:
        geometry = geometry_of([points[i] for i in places])
        return {"type": "Feature", "geometry": geometry, "properties": properties}

    features = [
        feature([i], {"id": layout.ids[i], **attributes})
        for i, attributes in enumerate(place_attributes(layout, items))
    ]
    for centre in items.centres if items else ():
        site, kind = centre.figures.site, "allocation" if centre.figures.kind == "dc" else "return"
        for k in centre.served:
            properties = {"kind": kind, "site": site, "retailer": layout.ids[k]}
            features.append(feature([layout.index[site], k], properties))
    for route in items.journeys if items else ():
        r, kind = route.figures, "full_load" if route.is_full_load else "route"
        about = {"kind": kind, **route_attributes(layout, route)}
        about |= {"stops": [stop.retailer for stop in r.stops], "load": r.load}
        about |= {"distance": r.distance, "cost": r.cost}
        optional = {name: getattr(r, name) for name in ("volume", "leaves", "returns", "duration")}
        about |= {name: figure for name, figure in optional.items() if figure is not None}
        features.append(feature(route.driven.places, about))
    write_json(path, {"type": "FeatureCollection", "features": features})
