"""Results, summaries, exports, reports and simulations of a plan under operating rules."""

import csv
import html
import json
import re
from dataclasses import replace
from pathlib import Path
from statistics import NormalDist

import networkx
import numpy as np
import openpyxl
import pytest

import depotcut
from decomposition.core.options import Options
from depotcut.centres import centre_figures
from depotcut.cli import main
from depotcut.sweeps.summary import summarise_sweep
from depotcut.terminal.summary import summarise, summarise_front
from depotcut.tradeoffs import in_terms_of
from depotcut.views.map_layout import MapLayout
from support import worked
from support.reports import network_of, on_the_globe, result_of

IDS = ["a", "b", "c", "A", "B", "Z"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def ruled(edits=None):
    return worked.edited(worked.ruled_document(), edits or {})


def rows(path):
    return list(csv.DictReader(Path(path).read_text("utf-8-sig").splitlines()))


def words(path):
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", Path(path).read_text())).split())


def test_a_result_lists_full_loads_and_timetables_but_its_plan_does_not():
    document = json.loads(json.dumps(result_of(ruled()).to_dict(), allow_nan=False))
    assert document["plan"] == worked.plan() and document["labels"]["currency"] == "EUR"
    names = ("number", "period", "site", "trips", "load", "distance", "cost")
    assert [[row[name] for name in names] for row in document["full_loads"]] == [
        [4, 1, "A", 2, 16, 6, 2 * 2 * (3 * 6 + 1)],
        [5, 2, "A", 2, 16, 6, 2 * 2 * (3 * 6 + 1)],
    ]
    # It takes 1.5 to a, 0.5 there and 2 to b, which opens at 12. The way home takes 2.5.
    first = document["route_figures"][0]
    assert [first[name] for name in ("leaves", "returns", "duration")] == [8, 14.5, 6.5]
    assert first["load"] == pytest.approx(8 + 8) and first["utilisation"] == pytest.approx(1)
    assert first["stops"][0] == pytest.approx(
        {"retailer": "a", "delivered": 8, "arrives": 9.5, "starts": 9.5, "leaves": 10}
    )


def test_a_vehicle_is_as_full_as_its_volume_if_that_is_more():
    result = result_of(ruled({"demand.2.volume": 9, "vehicles.0.volume": 10}))
    assert [route.utilisation for route in result.route_figures] == pytest.approx([1, 0.9, 1])


def test_exports_add_up_to_the_demand_and_the_cost():
    result = result_of(ruled())
    result.write("plan/")
    stops, routes = rows("plan/stops.csv"), rows("plan/routes.csv")
    assert sum(float(row["delivered"]) for row in stops) == pytest.approx(80 + 16 + 8)
    assert [row["full_loads"] for row in routes] == ["", "", "", "2", "2"]
    assert sum(float(row["cost"]) for row in routes) == 2 * (3 * 52 + 7)
    assert (stops[1]["starts"], stops[1]["time_unit"], routes[0]["currency"]) == (
        "12.0",
        "h",
        "EUR",
    )
    assert [(row["site"], row["closing_cost"]) for row in rows("plan/closing.csv")] == [
        ("Z", "9.0")
    ]
    assert sum(float(row["cost"]) for row in rows("plan/centres.csv")) + 9 == pytest.approx(
        result.value
    )


def test_geojson_and_the_graph_have_the_full_loads():
    result_of(on_the_globe(ruled())).write("plan.geojson")
    features = [f["properties"] for f in json.loads(Path("plan.geojson").read_text())["features"]]
    trips = [(f["stops"], f["full_loads"]) for f in features if f["kind"] == "full_load"]
    assert trips == [(["a"], 2)] * 2
    graph = result_of(ruled()).graph(period=1)
    assert graph["A"]["a"][4]["full_loads"] == 2 and graph["A"]["a"][4]["load"] == 16
    networkx.write_graphml(graph, "plan.graphml")


def test_the_report_has_labels_full_loads_and_clock_times():
    result = result_of(ruled())
    assert depotcut.report(result.network, result, "report.html") == []
    page = words("report.html")
    assert f"Cost {result.value:,.2f} EUR" in page and "Environmental impact 52.00 kg" in page
    assert "3 routes and 4 full loads over 2 periods, with a total length of 52.00 km" in page
    assert "4 a 1 A van 2 16.00 100% 6.00 3.50 76.00" in page
    assert "1 1 a 09:30 09:30 10:00" in page and "Closing other sites costs 9.00 EUR" in page


def test_a_label_stays_text():
    label = "=<script>$x_$"
    result = result_of(ruled({"settings.currency": label, "settings.quantity_unit": label}))
    depotcut.report(result.network, result, "report.html")
    assert label not in Path("report.html").read_text() and label in words("report.html")
    result.write("plan/")
    assert rows("plan/centres.csv")[0]["currency"] == f"'{label}"
    result.write("plan.xlsx")
    cells = [c for row in openpyxl.load_workbook("plan.xlsx")["summary"].rows for c in row]
    assert {cell.data_type for cell in cells if cell.value == label} == {"s"}


def test_the_summaries_have_labels_and_full_loads(capsys):
    Path("net.json").write_text(json.dumps(ruled()))
    Path("plan.json").write_text(json.dumps(worked.plan()))
    assert main(["check", "net.json", "plan.json"]) == 0
    said = " ".join(capsys.readouterr().out.split())
    assert "van 3 4 2 52.00 12.00 6.50" in said and "a A 2 2 16.00 100% 76.00" in said
    assert "cost (EUR)" in said and "handling 384.00" in said
    assert "3 routes, 4 full loads over 2 periods" in summarise(solved())


def solved():
    result = result_of(ruled())
    verdict = depotcut.check(result.network, result.plan)
    centres = tuple(map(centre_figures, verdict.centres))
    return replace(result, centres=centres, breakdown=verdict.breakdown)


def test_fronts_and_sweeps_have_labels_and_full_loads():
    result = solved()
    start, figures = ("worked", "feasible", "converged", 1.0, Options()), result.objectives
    point = depotcut.FrontPoint(
        figures, "feasible", None, None, None, result.plan, result.breakdown
    )
    senses = {"cost": "min", "environment": "min"}
    front = depotcut.Front(*start, "m", senses, points=[point], ideal=figures, nadir=figures)
    front = in_terms_of(result.network, front)
    points = [depotcut.SweepPoint(1, {"speed": 2}, result, start="cold")]
    sweep = depotcut.Sweep(
        "worked", "converged", 1.0, Options(), "m", {"speed": [2]}, points=points
    )
    for found, summary in ((front, summarise_front), (sweep, summarise_sweep)):
        assert "cost (EUR)" in summary(found) and "environment (kg)" in summary(found)
        assert found.to_dict()["points"][0]["full_loads"] == result.to_dict()["full_loads"]
        (row,) = csv.DictReader(found.to_csv().splitlines())
        assert (row["closing"], row["currency"]) == ("9.0", "EUR")


def with_closed_legs(*legs):
    document = ruled()
    lengths = network_of(document).distance.tolist()
    for a, b in legs:
        lengths[IDS.index(a)][IDS.index(b)] = None
    for row in document["sites"] + document["retailers"]:
        del row["x"], row["y"]
    return document | {"distances": {"ids": IDS, "rows": lengths}}


def test_a_plan_on_a_closed_leg_is_reported_in_valid_files():
    Path("net.json").write_text(json.dumps(with_closed_legs("ab")))
    Path("plan.json").write_text(json.dumps(worked.plan()))
    assert main(["check", "net.json", "plan.json", "--output", "found.json"]) == 1
    found = json.loads(Path("found.json").read_text(), parse_constant=pytest.fail)
    assert [route["distance"] for route in found["route_figures"]] == [None, 4, 12]
    assert main(["report", "net.json", "plan.json"]) == 1
    assert "closed leg" in words("report.html")
    assert not re.search(r"\b(nan|inf)\b", Path("report.html").read_text())


@pytest.mark.parametrize("vehicles", [True, False])
def test_a_map_from_distances_goes_round_closed_legs(vehicles):
    cut_off = [leg for place in IDS[:-1] for leg in (place + "Z", "Z" + place)]
    document = with_closed_legs("Ac", "cA", "bB", *cut_off)
    if not vehicles:
        worked.edited(document, {"vehicles": ..., "settings.full_load_vehicle": ...})
    points = MapLayout(network_of(document)).positions(None).points
    from_a = np.linalg.norm(points - points[IDS.index("A")], axis=1)
    assert [IDS[place] for place in from_a.argsort() if IDS[place] != "Z"] == list("AabBc")


def test_a_simulation_leaves_the_rest_of_a_full_load_to_its_route():
    edits = {"demand.1.variance": 0, "demand.0.return_variance": 0, "vehicles.0.capacity": 17}
    network = network_of(ruled(edits | {"holding": ..., "unit_costs": ..., "collection": ...}))
    found = depotcut.simulate(network, worked.plan(), draws=20_000)
    # Two full loads take 34 and b needs 8, so the route overflows when a asks for more than 43.
    risk = next(risk for risk in found.limits if risk.route == 1)
    assert risk.probability == pytest.approx(NormalDist(40, 3).cdf(37), abs=0.011)
    # Each of a's units costs 2 x (0.25 x 3 + 2), in two periods.
    assert found.cost.sd == pytest.approx(5.5 * 3 * 2**0.5, rel=0.03)
    assert found.cost.mean == pytest.approx(found.cost.planned, abs=0.7)
