"""A small network with every table, and a plan whose figures can be worked out on paper.

The site A and the retailers a and b form a 3-4-5 triangle; c lies 2 from the site B.
"""


def document():
    return {
        "format": 1,
        "model": "location-routing-inventory",
        "name": "worked",
        "settings": {"periods": 2, "service_factor": 2, "return_truck_capacity": 4},
        "products": [{"id": "P", "return_rate": 0.5, "reverse_holding_factor": 0.5}],
        "suppliers": [{"id": "S", "capacity": 40}, {"id": "T"}],
        "sites": [
            {"id": "A", "x": 0, "y": 0, "unemployment": 0.2, "development": 0.75},
            {"id": "B", "x": 10, "y": 0, "status": "open"},
            {"id": "Z", "x": 5, "y": 5, "status": "closed"},
        ],
        "levels": [
            {"site": "A", "kind": "dc", "id": "1", "capacity": 20, "fixed_cost": 100, "jobs": 10},
            {"site": "A", "kind": "dc", "id": "tiny", "capacity": 15},
            {"site": "A", "kind": "rc", "id": "1", "fixed_cost": 30, "economic_value": 16},
            {"site": "A", "kind": "rc", "id": "tiny", "capacity": 10},
            {"site": "B", "kind": "dc", "id": "1", "fixed_cost": 50},
            {"site": "B", "kind": "rc", "id": "1"},
            {"site": "Z", "kind": "dc", "id": "1"},
        ],
        "retailers": [
            {"id": "a", "x": 3, "y": 0},
            {"id": "b", "x": 3, "y": 4},
            {"id": "c", "x": 12, "y": 0},
        ],
        "vehicles": [
            {"id": "van", "count": 2, "capacity": 16, "fixed_cost": 1},
            {"id": "bike", "capacity": 8},
        ],
        "demand": [
            {"retailer": "a", "mean": 8, "variance": 9, "return_variance": 4},
            {"retailer": "b", "mean": 8, "variance": 16},
            {"retailer": "c", "period": 1, "mean": 8},
        ],
        "supply": [
            {"supplier": "S", "order_cost": 1, "shipment_cost": 1},
            {"supplier": "T", "site": "B"},
        ],
        "unit_costs": [{"supplier": "S", "cost": 0.5}],
        "lead_times": [{"supplier": "S", "lead_time": 4}],
        "holding": [{"cost": 2}],
        "collection": [{"trip_cost": 3}],
        "assignment": [{"retailer": "c", "site": "B", "cost": 7}],
        "queues": [{"site": "A", "servers": 1, "service_rate": 4}],
    }


def plan():
    return {
        "dcs": [
            {"site": "A", "level": "1", "supplier": "S", "retailers": ["a", "b"]},
            {"site": "B", "level": "1", "supplier": "T", "retailers": ["c"]},
        ],
        "rcs": [{"site": "A", "level": "1", "retailers": ["a", "b", "c"]}],
        "routes": [
            {"period": 1, "site": "A", "vehicle": "van", "stops": ["a", "b"]},
            {"period": 1, "site": "B", "vehicle": "van", "stops": ["c"]},
            {"period": 2, "site": "A", "vehicle": "van", "stops": ["b", "a"]},
        ],
    }


def edited(tree, edits):
    """Set each dotted path, such as ``sites.0.x``. ``+`` appends, and ``...`` deletes."""
    for path, value in edits.items():
        *parents, last = [int(key) if key.isdigit() else key for key in path.split(".")]
        node = tree
        for key in parents:
            node = node[key]
        if last == "+":
            node.append(value)
        elif value is ...:
            del node[last]
        else:
            node[last] = value
    return tree


def ruled_document():
    """With full loads to a, windows in hours, new costs and labels. ``plan`` still holds.

    Of a's 40 units, two full loads take 16 each, so that 8 are left for its route.
    """
    labels = {"currency": "EUR", "quantity_unit": "pallets", "time_unit": "h"}
    labels |= {"impact_unit": "kg", "distance_unit": "km"}
    settings = {"speed": 2, "full_load_vehicle": "van", "route_repeats": 2, "delivery_rate": 0.25}
    return edited(
        document(),
        {
            **{f"settings.{name}": value for name, value in (labels | settings).items()},
            **{"demand.0.mean": 40, "levels.0.capacity": 100, "suppliers.0.capacity": 100},
            **{"vehicles.0.distance_cost": 3, "vehicles.1.distance_cost": 1},
            **{"vehicles.0.distance_impact": 0.5, "queues.0.service_rate": 10},
            **{"sites.0.handling_cost": 2, "sites.2.closing_cost": 9, "sites.0.earliest": 6},
            **{"retailers.0.service_time": 0.5, "retailers.1.earliest": 12},
        },
    )
