"""What planners ask for by a name that no table has: what is lacking, and what is elsewhere."""

import re
from typing import NamedTuple

from instances.core.spelling import LONGEST, folded, split_unit

#: In ``Topic.where``, beside the names of tables: the name of a table, or of a setting.
TABLE, SETTING = "", "settings"


class Topic(NamedTuple):
    """``words`` is a pattern for a name without case or punctuation, and a plural matches too."""

    words: str
    what: str
    #: How the main model states it. Empty means that it cannot.
    way: str = ""
    #: Where the words have this meaning. Empty means anywhere.
    where: tuple[str, ...] = ()
    #: Whether the companion models all lack it.
    in_any_model: bool = False


_LIMIT = "(max|maximum|min|minimum|most)"
_SITES = "(open)?(site|depot|warehouse|dc|facilit(y|ie)|hub|centre|center)"
_LENGTH = "(km|kilomet(re|er)|mi|mile|distance)"
_GOODS = "(unit|pallet|kg|ton|tonne|case|item)"
_LANES = "the table 'lanes', with customer, site and 'unit_cost'"

TOPICS = (
    Topic(
        "(cost|rate)per(hour|h|minute|stop|drop)|hourly(cost|rate)|(driver|stop|drop)(cost|wage)",
        "a cost for each hour or stop",
        in_any_model=True,
    ),
    Topic(
        "(min|minimum)(throughput|load|volume|capacity|utili[sz]ation)",
        "a least load",
        where=("sites", "levels", "vehicles", SETTING),
    ),
    Topic("budget|maxbudget", "a budget", in_any_model=True),
    Topic("revenue|profit|margin|priority", "a customer's worth"),
    Topic(
        f"({_LIMIT}(number|num|no)?|number|num|no|n)(of)?{_SITES}s?(open|toopen)?"
        f"|{_SITES}s?(count|limit|toopen)|{_LIMIT}open",
        "a limit on the number of sites",
        "the settings 'min_sites' and 'max_sites'",
        in_any_model=True,
    ),
    Topic(
        "(max|maximum)?(service|coverage|delivery)(distance|radius|range)|(max)?radius",
        "a limit on the distance to a site",
        "'max_service_distance', as a setting or a column of the customers",
        in_any_model=True,
    ),
    Topic(
        f"(max|maximum)(route|trip|tour)?({_LENGTH}|length|stop|drop|duration|time|hour|driv.*)"
        "|(stops|drops)per(route|trip)|range|shift(length|hour)?|(driver|driving|working)hour",
        "a limit on a route's length, stops or duration",
        "the trucks' columns 'max_distance', 'max_stops' and 'max_duration'",
        in_any_model=True,
    ),
    Topic(
        f"(current|today|existing){_SITES}|baseline",
        "a comparison with today's allocation",
        "the customers' column 'current_site'",
        in_any_model=True,
    ),
    Topic(
        "(closing|closure|close|shutdown|exit)cost",
        "a cost of closing a site",
        "the sites' column 'closing_cost'",
        in_any_model=True,
    ),
    Topic(
        "(detour|circuity|road|winding)(factor)?",
        "a factor on straight distances",
        "the setting 'detour_factor'",
        in_any_model=True,
    ),
    Topic(
        "missingdistance|closed(leg|road)",
        "a leg that cannot be driven",
        "the word closed in the table 'distances', or the setting 'missing_distances'",
        in_any_model=True,
    ),
    Topic(
        "currency|(quantity|time|impact|distance)unit",
        "a setting for a unit",
        "its name under 'settings'",
        (SETTING,),
        in_any_model=True,
    ),
    Topic(
        "(total|lane|transport|freight|shipping)?(cost|price)",
        "a lane's cost",
        "'unit_cost' if it is for each unit, or else by the table 'assignment'",
        ("lanes",),
    ),
    Topic(
        f"(cost|rate|price)per{_GOODS}{_LENGTH}?|(unit|variable)(cost|rate)|rate|tariff|ratecard"
        "|(delivery|freight|shipping|lane|transport)rate",
        "a delivery rate for a unit",
        f"{_LANES}, or for a unit and a distance by the setting 'delivery_rate'",
        ("assignment", "retailers", "vehicles", SETTING, TABLE),
    ),
    Topic("handling(cost)?", "a cost for each unit handled", "the sites' column 'handling_cost'"),
    Topic(
        "(time|delivery)?window(start|end|open|close|from|to)?|tw(start|end)?|earliest.*|latest.*"
        "|(open|opening|close|closing|ready|due|start|end)(time|hour|at|from|until)|duedate"
        "|deadline",
        "a time window",
        "the columns 'earliest' and 'latest' of customers and sites",
    ),
    Topic(
        "(service|unloading|stop|dwell)(time|duration|minute)",
        "a time spent at a stop",
        "the customers' column 'service_time'",
    ),
    Topic(
        f"(co2|co2e|carbon|emission)s?(factor|per{_GOODS}?{_LENGTH})?",
        "an emission factor",
        "the trucks' column 'distance_impact', or the setting 'delivery_impact'",
    ),
    Topic(
        "fullload|ftl|full(truck)?load|(allow)?split(deliver(y|ie))?",
        "a delivery in several loads",
        "the setting 'full_load_vehicle'",
    ),
)


def unsupported(word: object, where: str, *, main_model: bool) -> str | None:
    """The end of a message about a name, if it stands for something that is not modelled."""
    topic = _topic(word, where)
    lacking = topic and (not topic.way if main_model else topic.in_any_model)
    return f"{topic.what} is not supported" if topic and lacking else None


def way_to_state(word: object, where: str) -> str | None:
    """The same, if it stands for something that the main model has under another name."""
    topic = _topic(word, where)
    return f"{topic.what} is given by {topic.way}" if topic and topic.way else None


def _topic(word: object, where: str) -> Topic | None:
    name = folded(split_unit(str(word)[:LONGEST])[0])
    here = (topic for topic in TOPICS if where in (topic.where or (where,)))
    return next((topic for topic in here if re.fullmatch(f"({topic.words})s?", name)), None)
