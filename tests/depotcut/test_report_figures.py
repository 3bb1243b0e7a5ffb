"""Every derived figure of the report, the summary and the exports, against one worked by hand.

The ruled network has 2 periods and 2 repeats; transport_weight is 2 and inventory_weight 4 here.
The DC at A has 96 units, so an order costs 4 + 2 = 6 and holding all 4 x 2 x 96 = 768:

    opening 100, working stock sqrt(2 x 6 x 768) = 96 in 8 orders of 12, shipping 2 x 0.5 x 96 = 96,
    safety stock 4 x 2 x (20 + 20) = 320, handling 2 x 2 x 96 = 384,
    delivery 2 x 0.25 x (3 x 80 + 5 x 16) = 160,
    two routes of 2 x (3 x 12 + 1) = 74 and four full loads of 2 x (3 x 6 + 1) = 38: 1,456 in all.

The DC at B has 8 units: opening 50, assignment 7, a route 26 and delivery 8, or 91. The RC has 52:
opening 30, working stock sqrt(2 x 6 x 208) = 49.96, shipping 52, safety stock 64 and 13 trips for
78, or 273.96. Closing Z costs 9, which makes 1,829.96.
"""

import csv
import html
import re
from dataclasses import replace

import pytest

import depotcut
from depotcut.centres import centre_figures
from depotcut.labels import labels_of
from depotcut.reporting.assumptions import assumptions
from depotcut.reporting.page import adapter_of, render
from depotcut.terminal.summary import objectives_table, summarise
from instances.core.wording import gap_text
from instances.models.any_model import with_distance
from instances.variations.edits import Original
from support import worked
from support.reports import late_delivery, network_of, result_of

WEIGHTS = {"settings.transport_weight": 2, "settings.inventory_weight": 4}


def weighted(edits=None):
    return worked.edited(worked.ruled_document(), WEIGHTS | (edits or {}))


def said(network, plan=None):
    page, violations = render(adapter_of(network, {}), plan or worked.plan(), "plan")
    assert violations == []
    page = re.sub(r"<(style|script)>.*?</\1>", "", page, flags=re.S)
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", page)).split())


@pytest.fixture(scope="module")
def page():
    return said(network_of(weighted()))


@pytest.mark.parametrize(
    "figures",
    [
        "Cost 1,829.96 EUR Environmental impact 52.00 kg",
        "it serves 2 of the 3 retailers and 92% of the demand",
        "3 routes and 4 full loads over 2 periods, with a total length of 52.00 km",
        "Driven 2 times, that is 104.00 km",
        "It covers 2 repeats of 2 periods: 208.00 pallets, at 8.80 EUR each",
        "DC A 1 S 2 192.00 100.00 96.00 416.00 384.00 460.00 1,456.00 7.58",
        "DC B 1 T 1 16.00 50.00 - - - 41.00 91.00 5.69",
        "RC A 1 S 3 104.00 30.00 52.00 113.96 - 78.00 273.96 2.63",
        "Total 180.00 148.00 529.96 384.00 579.00 1,820.96",
        "Safety stock 384.00 (21%)",
        "Delivery routes 326.00 (18%)",
        # c, a and b have 8, 80 and 16 units, at 2, 3 and 5 km.
        "the average unit is 3.23 km away, and the farthest retailer 5.00 km",
        "Within 2 km 7.6%, 1 retailer Within 3 km 84.6%, 2 retailers",
        "Within 5 km 100.0%, 3 retailers",
        "DC A 48% of 100.00 pallets",
        "S 48% of 100.00 pallets",
        "van 83% on 3 routes",
        "DC A 1 212.00 20.00 12.00",
        # 7 trucks and a rate of 10 wait 0.7 / (10 - 7).
        "RC A 1 120.00 8.00 12.49 7 0.2333",
        "1 a → b 1 A van 16.00 100% 12.00 6.50 74.00",
        "2 c 1 B van 8.00 50% 4.00 2.00 26.00",
        "5 a 2 A van 2 16.00 100% 6.00 3.50 76.00",
        "Leaves 08:00 → a 09:30 → b 12:00 → A 14:30",
    ],
)
def test_the_report_has_the_figures_worked_by_hand(page, figures):
    assert figures in page


def test_the_summary_has_them():
    result = result_of(weighted())
    verdict = depotcut.check(result.network, result.plan)
    centres = tuple(map(centre_figures, verdict.centres))
    text = " ".join(
        summarise(replace(result, centres=centres, breakdown=verdict.breakdown)).split()
    )
    assert "DC A 1 S 2 48.00 100.00 48% 12.00 20.00 212.00" in text
    assert "van 3 4 2 52.00 12.00 6.50" in text and "a A 1 2 16.00 100% 76.00" in text
    assert "Trips and lengths are counted once, and costs 2 times." in text
    assert "cost (EUR) 1,829.96" in text and "routing 326.00 17.8%" in text


def test_the_exports_have_them(tmp_path):
    def column(table, name):
        rows = csv.DictReader((tmp_path / f"{table}.csv").read_text().splitlines())
        return [float(row[name]) for row in rows]

    result_of(weighted()).write(tmp_path)
    assert column("centres", "cost") == pytest.approx([1456, 91, 273.96], abs=0.001)
    assert column("centres", "peak_load") == [48, 8, 28]
    assert column("allocation", "demand") == [80, 16, 8]
    assert column("routes", "cost") == [74, 26, 74, 76, 76]
    assert column("routes", "distance") == [12, 4, 12, 6, 6]
    assert column("routes", "environment") == [12, 4, 12, 12, 12]
    assert column("stops", "delivered") == pytest.approx([8, 8, 8, 8, 8, 32, 32])
    assert column("stops", "distance_so_far") == [3, 7, 2, 5, 9, 3, 3]
    assert column("loads", "load") == [48, 48, 8, 0, 28, 24]
    assert column("stock", "reorder_point") == [212, 212, 0, 0, 120, 104]
    assert "route_repeats,2" in (tmp_path / "summary.csv").read_text()


def test_a_weight_that_prices_routes_is_stated_as_money():
    edits = {"settings.transport_weight": 2, "settings.route_repeats": 4}
    text = said(network_of(worked.edited(worked.document(), edits)))
    # B's route costs 2 x 4 x (4 + 1) and its assignment 7, for 4 x 8 units.
    assert "DC B 1 T 1 32.00 50.00 - - 47.00 97.00 3.03" in text
    assert "van costs 2 per unit of distance and 2 per route (1 times 2)" in text
    assert "names no currency" in text


def test_routes_that_are_never_driven_have_no_cost_per_unit():
    text = said(network_of(weighted({"settings.route_repeats": 0})))
    assert "Per unit" not in text and " each." not in text


def test_the_assumptions_name_the_rates_the_distances_and_the_rules():
    edits = {"settings.detour_factor": 1.25, "settings.max_sites": 2, "vehicles.0.max_stops": 3}
    edits |= {"settings.max_service_distance": 6.5}
    network = network_of(weighted(edits))
    facts = {topic: " ".join(lines) for topic, lines in assumptions(network).items()}
    assert facts["Money"] == "Costs are in EUR."
    assert "van costs 3 EUR per km and 1 EUR per route." in facts["Rates"]
    assert "multiplies shipping from suppliers and collecting returns by 2" in facts["Weights"]
    assert "straight lines between coordinates, in km, times 1.25" in facts["Distances"]
    for rule in ("At most 2 distribution", "B must be open", "within 6.5 km", "at most 3 stops"):
        assert rule in facts["Rules"]
    assert "Within 6.5 km 100.0%" in said(network)


def folder(path, rent="rent", demand="demand"):
    (path / "warehouses.csv").write_text(f"id,x,y,{rent}\nW,0,0,1040\n")
    (path / "customers.csv").write_text(f"id,x,y,{demand}\nm,3,4,4\nn,0,10,1\n")
    (path / "settings.csv").write_text("setting,value\nroute_repeats,52\n")
    plan = {"dcs": [{"site": "W", "level": "1", "retailers": ["m", "n"]}]}
    return depotcut.read(path), plan


def test_words_and_units_come_from_the_names_of_tables_and_columns(tmp_path):
    text = said(*folder(tmp_path, "fixed_cost (USD/year)", "demand (pallets/week)"))
    assert "1 warehouse, 2 customers" in text and "Open a warehouse at W." in text
    assert "It covers 52 weeks: 260.00 pallets, at 4.00 USD each." in text
    assert "A warehouse's fixed cost, which is for a year, counts once." in text
    # No cost needs the distances, but the coordinates give them.
    assert "Within 6 80.0%, 1 customer" in text
    assert not re.search("retailer|distribution centre|DC", text.partition("Open a")[2], re.I)


def test_a_changed_network_keeps_its_words(tmp_path):
    network, _ = folder(tmp_path, "fixed_cost")
    priced = network.with_settings(delivery_rate=1)
    varied = Original(network).rebuilt(dict(network.tables))
    for changed in (priced, varied, with_distance(priced, "euclidean-rounded")):
        assert changed.words == {"site": "warehouse", "retailer": "customer"}


def test_currencies_that_disagree_name_none_and_the_page_warns():
    units = {"levels.fixed_cost": "EUR", "holding.cost": "GBP"}
    text = said(network_of(worked.document() | {"units": units}))
    assert "names no currency" in text and "is in 'GBP', but" in text


@pytest.mark.parametrize(
    ("demand", "room", "label"),
    [("tons/week", "t", "tons"), ("bags", "pallets", None), ("kg", "pallets", None)],
)
def test_the_unit_of_goods_is_the_demands_own_if_none_disagrees(demand, room, label):
    units = {"demand.mean": demand, "vehicles.capacity": room}
    assert labels_of(network_of(worked.document() | {"units": units})).get("quantity_unit") == label


def test_another_models_figures():
    # There and back is 10. A has 2 and needs 2 a period; the depot's 4 reach it in period 2.
    text = said(*late_delivery())
    assert "Cost: 10.00" in text and "10.00 (100.0%)" in text and "4.00 of 10.00" in text
    assert "Costs cover 3 periods" in text and "1 D 4.00" in text and "2 A 2.00" in text


def test_terms_that_cancel_have_no_shares():
    karaj = depotcut.read("example:karaj")
    terms = {key: 0.0 for keys in karaj.terms.values() for key in keys}
    terms |= {"fuel": 5.0, "feed_sales": -5.0}
    assert "%" not in objectives_table(karaj, dict.fromkeys(karaj.terms, 0.0), terms)


def test_a_gap_is_rounded_up_unless_it_is_noise():
    gaps = None, 0.0, 1e-6, 2e-6, 0.00441, 0.07
    assert list(map(gap_text, gaps)) == ["-", "0.00%", "0.00%", "0.01%", "0.45%", "7.00%"]
