"""A starter workbook: a network to type over, with a word on every column and setting."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from instances.io.sheets.layout import Grid
from instances.io.sheets.workbook import workbook_bytes

#: The bundled example whose places and money stand in the rows. Its rules are left out.
EXAMPLE = "example:ireland"

_READ_ME = (
    "Where should we open, how do we deliver, and what does that save against today?",
    "1. Delete the example rows on the sheets customers, sites and trucks, and enter your own.",
    "2. On the sheet settings, give your units, and how often the routes are driven in a year.",
    "3. Save, and run:  depotcut solve THIS_FILE.xlsx --report report.html",
    "4. For the saving against today:  depotcut compare THIS_FILE.xlsx --report saving.html",
    None,
    "Point at a heading to see what its column means.",
    "Fill in the blue columns. The grey ones are optional, and an empty limit is no limit.",
    "Every cost is plain money, in one currency. Demand and capacities share one unit.",
    "Demand is that of one delivery day. Rents are for a year, and so are the results.",
    "For weekly deliveries, give a week's demand and capacities, and set route_repeats to 52.",
    None,
    "The example's towns are real, and its business figures are invented.",
    "For a flat map or grid, rename latitude and longitude to x and y on both sheets.",
    "For road distances, add a sheet distances with the columns from, to and distance.",
    "To keep a column or a sheet of your own, begin its name with #.",
    "Stock, suppliers, returns and several periods have further sheets. To see them all, run:",
    "depotcut convert example:appliances full.xlsx",
)


class _Column(NamedTuple):
    """``source`` is the example's column that fills it; without one it is blank."""

    heading: str
    meaning: str
    source: str | None = None
    optional: bool = True


def _needed(heading: str, meaning: str, source: str | None = None) -> _Column:
    return _Column(heading, meaning, source or heading, optional=False)


_PLACE = (
    _needed("latitude", "Degrees north, as a decimal: 53.35. South is negative.", "lat"),
    _needed("longitude", "Degrees east, as a decimal: -6.26. West is negative.", "lon"),
)
_SPEED = "It needs the setting speed."
_COLUMNS = {
    "customers": (
        _needed("id", "A name or a code. No other customer or site may have the same."),
        *_PLACE,
        _needed(
            "demand",
            "What one delivery brings, in the unit of the capacities. If that is more than a "
            "truck holds, give the setting full_load_vehicle.",
            "mean",
        ),
        _Column(
            "current_site",
            "The id of the site that serves it today. depotcut compare measures the saving "
            "against this; it does not bind the best plan.",
            "current_site",
        ),
        _Column("site", "The id of the only site that may serve it. Empty: depotcut decides."),
        _Column("earliest", f"Unloading starts no sooner than this, such as 08:00. {_SPEED}"),
        _Column("latest", f"Unloading starts no later than this, such as 12:30. {_SPEED}"),
        _Column(
            "service_time",
            "How long a stop takes, such as 0:30 or 0.5 for half an hour. It counts towards "
            f"latest and the trucks' max_duration. {_SPEED}",
        ),
    ),
    "sites": (
        _needed("id", "A depot of today, or a place for one. No customer may have the same id."),
        *_PLACE,
        _needed("capacity", "The most demand that it can serve on one delivery day, or unlimited."),
        _needed("fixed_cost", "What it costs to have the depot open for a year: rent, staff."),
        _Column(
            "status",
            "Empty or candidate: depotcut decides. open: it must open. closed: it may not.",
        ),
        _Column("handling_cost", "Money for each unit of demand that passes through the depot."),
        _Column(
            "closing_cost",
            "Money that is paid if the plan does without this depot. Give a year's share of it, "
            "and only for the depots of today.",
        ),
        _Column("earliest", f"Trucks leave no sooner than this, such as 06:00. {_SPEED}"),
        _Column("latest", f"Trucks are back no later than this, such as 18:00. {_SPEED}"),
    ),
    "trucks": (
        _needed("id", "A type of truck."),
        _needed("capacity", "The most demand that one truck carries."),
        _needed(
            "distance_cost",
            "Money for each km driven, or each mile if the setting distance_unit is mi. "
            "Give it for every truck; 0 will do.",
        ),
        _needed("fixed_cost", "Money for sending one truck on one route, such as a day's wage."),
        _Column("count", "How many there are, over all sites. Each drives one route a day."),
        _Column("max_distance", "The longest route, from the depot and back, in km or miles."),
        _Column("max_stops", "The most customers on one route."),
        _Column(
            "max_duration",
            f"The longest time from leaving to returning, such as 9:30 or 9.5 hours. {_SPEED}",
        ),
        _Column("site", "The id of the only site that these trucks start from. Empty: any."),
        _Column(
            "distance_impact",
            "What a km or a mile emits, such as 0.9 kg of CO2. It makes the objective "
            "environment, which depotcut pareto weighs against cost.",
        ),
    ),
}
#: The example's tables that make up each sheet, row by row.
_TABLES = {
    "customers": ("demand", "retailers"),
    "sites": ("levels", "sites"),
    "trucks": ("vehicles",),
}

#: These have the example's values.
_SETTINGS = {
    "currency": "The name of your money. Reports print it; nothing is converted.",
    "quantity_unit": "What demand and capacities count, such as pallets or kg.",
    "distance_unit": "km or mi. Every distance, speed and cost per distance is in this unit.",
    "time_unit": "h or min: the unit of a time that is a plain number. 08:30 works with both.",
    "impact_unit": "The unit of the trucks' distance_impact.",
    "route_repeats": "How often the routes are driven in a year: 250 if daily, 52 if weekly.",
    "detour_factor": "Roads are this many times as long as the crow flies.",
}
_BLANK_SETTINGS = {
    "speed": "Optional. The trucks' mean speed, such as 65 for km and h. Rules on time need it.",
    "min_sites": "Optional. The fewest depots that may be open.",
    "max_sites": "Optional. The most depots that may be open.",
    "max_service_distance": "Optional. The farthest that a customer may be from its depot.",
    "full_load_vehicle": "Optional. The id of the truck that takes full loads to large customers.",
}


def template_bytes(example: Mapping[str, Any]) -> bytes:
    """The workbook, with rows from the tables of ``EXAMPLE``."""
    grids: dict[str, Grid] = {"read me": [[line] for line in _READ_ME]}
    for sheet, columns in _COLUMNS.items():
        grids[sheet] = _grid(columns, [example[table] for table in _TABLES[sheet]])
    grids["settings"] = [
        ["setting", "value", "meaning"],
        *([name, example["settings"][name], text] for name, text in _SETTINGS.items()),
        *([name, None, text] for name, text in _BLANK_SETTINGS.items()),
    ]
    headings = {(sheet, c.heading): c for sheet, columns in _COLUMNS.items() for c in columns}
    comments = {place: column.meaning for place, column in headings.items()}
    return workbook_bytes(grids, comments, [place for place, c in headings.items() if c.optional])


def _grid(columns: Sequence[_Column], tables: Sequence[Sequence[Mapping[str, Any]]]) -> Grid:
    grid: Grid = [[column.heading for column in columns]]
    for parts in zip(*tables, strict=True):
        row = {name: cell for part in parts for name, cell in part.items()}
        grid.append([column.source and row[column.source] for column in columns])
    return grid
