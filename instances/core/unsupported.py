"""What planners ask for and the main model lacks, with the nearest way that works."""

import re
from typing import NamedTuple

from instances.core.spelling import LONGEST, folded, split_unit

#: In ``Topic.where``, beside the names of tables: the name of a table, or of a setting.
TABLE, SETTING = "", "settings"


class Topic(NamedTuple):
    """``words`` is a pattern for a name without case or punctuation, and a plural matches too."""

    words: str
    what: str
    instead: str = ""
    #: Where the words have this meaning. Empty means anywhere.
    where: tuple[str, ...] = ()
    #: Whether the companion models all lack it too.
    in_any_model: bool = False


_LIMIT = "(max|maximum|min|minimum|most)"
_SITES = "(open)?(site|depot|warehouse|dc|facilit(y|ie)|hub|centre|center)"
_LENGTH = "(km|kilomet(re|er)|mi|mile|distance)"
_GOODS = "(unit|pallet|kg|ton|tonne|case|item)"
_BY_ASSIGNMENT = "give the table 'assignment', with customer, site and cost"
_FORBID = f"{_BY_ASSIGNMENT}, and a cost far above any plan's for each"
_PER_UNIT = f"{_BY_ASSIGNMENT}: the rate times that customer's demand"

TOPICS = (
    Topic(
        f"({_LIMIT}(number|num|no)?|number|num|no|n)(of)?{_SITES}s?(open|toopen)?"
        f"|{_SITES}s?(count|limit|toopen)|{_LIMIT}open",
        "a limit on the number of sites",
        "set each site's 'status' to open or closed, or raise their fixed costs to open fewer",
        in_any_model=True,
    ),
    Topic(
        "(max|maximum)?(service|coverage|delivery)(distance|radius|range)|(max)?radius",
        "a limit on the distance to a site",
        f"{_FORBID} pair that is too far apart",
        in_any_model=True,
    ),
    Topic(
        f"(max|maximum)(route|trip|tour)?({_LENGTH}|length|stop|drop|duration|time|hour|driv.*)"
        "|(stops|drops)per(route|trip)|range|shift(length|hour)?|(driver|driving|working)hour",
        "a limit on a route's length, stops or duration",
        in_any_model=True,
    ),
    Topic(
        f"(current|today|existing){_SITES}|baseline",
        "a comparison with today's allocation",
        in_any_model=True,
    ),
    Topic(
        f"(assigned|fixed|forced|preferred|serving)?{_SITES}(id)?|(servedby|assignedto)",
        "tying a customer to a site",
        f"{_FORBID} of its other sites",
        ("retailers",),
    ),
    Topic(
        f"(home|base)?{_SITES}(id)?|home|base",
        "a fleet of one site's own",
        "all sites share the vehicles",
        ("vehicles",),
    ),
    Topic(
        "lane|(lane|transport(ation)?|freight|shipping|delivery|outbound)(rate|cost|tariff)"
        "|rate|tariff|ratecard",
        "a table of lanes with rates",
        f"{_PER_UNIT}, and a cost far above any plan's for a pair without a lane",
        (TABLE,),
    ),
    Topic(
        f"(cost|rate|price)per{_GOODS}{_LENGTH}?|(unit|variable)(cost|rate)|rate|tariff"
        "|(delivery|freight|shipping|lane|transport)rate",
        "a delivery rate for a unit",
        _PER_UNIT,
        ("assignment", "retailers", "vehicles", SETTING),
    ),
    Topic(
        f"(handling|variable|throughput|picking|unit)(cost|rate|fee)?(per{_GOODS})?|costper{_GOODS}",
        "a site's cost for each unit handled",
        _PER_UNIT,
        ("sites", "levels"),
    ),
    Topic("handling(cost)?", "a site's cost for each unit handled", _PER_UNIT, (TABLE, SETTING)),
    Topic(
        f"(cost|rate|price|fuelcost)?per{_LENGTH}|{_LENGTH}(cost|rate)|mileage(cost|rate)"
        "|(variable|fuel|running)cost",
        "a cost per distance for each vehicle",
        "the setting 'transport_weight' is that cost for all of them",
        ("vehicles",),
    ),
    Topic(
        "(cost|rate)per(hour|h|minute|stop|drop)|hourly(cost|rate)|(driver|stop|drop)(cost|wage)",
        "a cost for each hour or stop",
        in_any_model=True,
    ),
    Topic(
        "(closing|closure|close|shutdown|exit)cost",
        "a cost of closing a site",
        "where that site's 'fixed_cost' is larger, take it off that, which gives the same plan",
        in_any_model=True,
    ),
    Topic(
        "(time|delivery)?window(start|end|open|close|from|to)?|tw(start|end)?|earliest.*|latest.*"
        "|(open|opening|close|closing|ready|due|start|end)(time|hour|at|from|until)|duedate"
        "|deadline",
        "a time window",
    ),
    Topic("(service|unloading|stop|dwell)(time|duration|minute)", "a time spent at a stop"),
    Topic(
        "(max)?(volume|cube|cbm|m3)(capacity)?",
        "a second measure of load",
        "state demand and capacities in the one that binds first",
        ("retailers", "demand", "vehicles"),
    ),
    Topic(
        "(min|minimum)(throughput|load|volume|capacity|utili[sz]ation)",
        "a least load",
        where=("sites", "levels", "vehicles", SETTING),
    ),
    Topic(
        f"(co2|co2e|carbon|emission|distanceimpact|deliveryimpact)s?(factor|per{_LENGTH})?",
        "an emission factor of this kind",
        "the settings 'co2_impact' and 'fuel_impact' weigh the work of driving",
    ),
    Topic(
        "(detour|circuity|road|winding)(factor)?",
        "a factor on straight distances",
        "give the table 'distances'",
        in_any_model=True,
    ),
    Topic(
        "missingdistance|closed(leg|road)",
        "a leg that cannot be driven",
        "give it a very long distance",
        in_any_model=True,
    ),
    Topic(
        "fullload(vehicle)?|ftl|full(truck)?load|(allow)?split(deliver(y|ie))?",
        "a delivery in several loads",
        "list such a customer once for each load, under ids of their own",
    ),
    Topic(
        "currency|(quantity|time|impact|distance)unit",
        "a setting for a unit",
        "write the unit in brackets after a heading, as in 'demand (pallets)'",
        (SETTING,),
        in_any_model=True,
    ),
    Topic("budget|maxbudget", "a budget", in_any_model=True),
    Topic("revenue|profit|margin|priority", "a customer's worth", "every customer is served"),
)


def unsupported(word: object, where: str, *, main_model: bool) -> str | None:
    """The end of a message about a name, if it stands for something that is not modelled."""
    name = folded(split_unit(str(word)[:LONGEST])[0])
    for topic in TOPICS:
        applies = (main_model or topic.in_any_model) and where in (topic.where or (where,))
        if applies and re.fullmatch(f"({topic.words})s?", name):
            instead = f"; {topic.instead}" if topic.instead and main_model else ""
            return f"{topic.what} is not supported{instead}"
    return None
