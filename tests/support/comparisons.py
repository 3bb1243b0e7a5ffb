"""Two towns and three sites on a line, for comparisons that can be worked out on paper."""

FAST = {"workers": 1, "time_limit": 60}


def two_towns(mill=None, quay=None):
    """The arguments are their ``current_site``. Mid is too expensive to open."""
    return {
        "name": "towns",
        "settings": {"route_repeats": 2, "transport_weight": 3, "speed": 50, "currency": "EUR"},
        "sites": [
            {"id": "West", "x": 0, "y": 0, "fixed_cost": 100, "closing_cost": 20}
            | {"handling_cost": 1.5},
            {"id": "East", "x": 160, "y": 0, "fixed_cost": 110, "closing_cost": 30},
            {"id": "Mid", "x": 80, "y": 0, "fixed_cost": 900, "closing_cost": 7},
        ],
        "retailers": [
            {"id": "Mill", "x": 20, "y": 0, "demand": 6, "current_site": mill},
            {"id": "Quay", "x": 150, "y": 0, "demand": 4, "current_site": quay},
        ],
        "vehicles": [
            {"id": "van", "capacity": 10, "fixed_cost": 5, "distance_cost": 0.5}
            | {"distance_impact": 0.25}
        ],
    }


def one_dc(site):
    """The plan with one route: 477 from West, and 427 from East."""
    return {
        "dcs": [{"site": site, "level": "1", "retailers": ["Mill", "Quay"]}],
        "routes": [{"period": 1, "site": site, "vehicle": "van", "stops": ["Mill", "Quay"]}],
    }


def priced(plan, value, bound):
    """The content of a result file."""
    return {"status": "feasible", "plan": plan, "value": value, "bound": bound}
