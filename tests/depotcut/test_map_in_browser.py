"""The map of a report, as a planner uses it."""

from itertools import combinations

import pytest
from playwright.sync_api import expect

import depotcut
from depotcut.reporting.page import adapter_of, render
from depotcut.views.view import Adapter, PlanView, Row, Section, Table
from support import worked
from support.browsers import in_both_browsers
from support.reports import (
    HOSTILE,
    front_of,
    hostile_result,
    network_of,
    on_the_globe,
    result_of,
    two_plans,
)

#: The labels that are in view and not faded, with their boxes and their type's size on screen.
LABELS = """canvas => [...canvas.querySelectorAll("text")].flatMap(text => {
  const box = text.getBoundingClientRect(), style = getComputedStyle(text);
  const size = parseFloat(style.fontSize) * text.getScreenCTM().a;
  return style.opacity == 1 ? [{ ...box.toJSON(), size, name: text.textContent }] : [];
})"""


def labels(page, nth=0):
    return page.locator(".canvas").nth(nth).evaluate(LABELS)


def names(page, nth=0):
    return sorted(label["name"] for label in labels(page, nth))


def middle(locator):
    box = locator.evaluate("node => node.getBoundingClientRect().toJSON()")
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def mark(page, place):
    return page.locator(f".mark[data-place='{place}'] :is(circle, rect)").last


def assert_apart(found):
    for a, b in combinations(found, 2):
        across = min(a["right"], b["right"]) - max(a["left"], b["left"])
        down = min(a["bottom"], b["bottom"]) - max(a["top"], b["top"])
        assert min(across, down) < 3, (a, b)  # a text's box has some room around the letters


def page_of(instance, plan):
    """The page of a plan, which need not be complete."""
    return render(adapter_of(instance, {}), {"status": "unknown", "plan": plan}, "plan")[0]


def crowd():
    """A grid of 20 by 15 shops, served from a corner, with a closed site among them."""
    shops = [
        {"id": f"C{n}", "name": f"Café {n}", "x": n % 20, "y": n // 20, "demand": 1}
        for n in range(300)
    ]
    sites = [{"id": "Hub", "x": -1, "y": -1}, {"id": "Spare", "x": 10.5, "y": 7.5}]
    sites = [{**site, "capacity": 300} for site in sites]
    network = depotcut.Network.from_tables(sites=sites, retailers=shops)
    served = [shop["id"] for shop in shops]
    return page_of(network, {"dcs": [{"site": "Hub", "level": "1", "retailers": served}]})


@in_both_browsers
def test_a_search_finds_a_place_and_names_appear_around_it(show):
    page = show(crowd())
    assert [name for name in names(page) if name != "Spare"] == ["Hub"]
    search = page.get_by_label("Find a place")
    search.fill("nowhere")
    expect(page.locator(".matches")).to_have_text("No place has that name or id.")
    search.fill("CAFE 15")
    assert page.locator(".matches > *").all_text_contents()[::8] == ["Café 15 (C15)", "and 3 more"]
    search.fill("c150")
    search.press("Enter")
    expect(page.locator(".picked")).to_contain_text("Café 150 (C150): demand 1")
    assert middle(mark(page, "C150")) == pytest.approx(middle(page.locator(".canvas")), abs=1)
    assert {"Café 150", "Café 149", "Café 130", "Spare"} <= set(names(page))
    assert_apart(labels(page))


@in_both_browsers
def test_a_row_leads_to_its_route_and_a_place_back_to_its_rows(show):
    page = show(result_of())
    page.locator("tr[data-route='2'] .locate").first.click()
    expect(page.locator(".picked")).to_contain_text("Route 2")
    assert names(page) == ["B", "c"]
    page.keyboard.press("0")
    page.mouse.click(*middle(mark(page, "b")))
    page.locator(".picked").get_by_role("button", name="Routes").click()
    assert page.evaluate("document.activeElement.closest('tr.located').dataset.route") == "1"
    page.keyboard.press("ArrowDown")
    assert page.evaluate("document.activeElement.closest('tr').dataset.route") == "2"


def test_deliveries_and_returns_lie_side_by_side_and_point_their_ways(show):
    """Ashby is due west of the hub and of the collection centre, which share a site."""
    ends = [("North-hub", "Ashby", "new"), ("Ashby", "North-returns", "used")]
    flows = [{"from": a, "to": b, "item": item, "mode": "cng", "amount": 1} for a, b, item in ends]
    page = show(page_of(depotcut.read("example:forward-reverse"), {"open": [], "flows": flows}))
    there, back = map(middle, page.locator(".link").all())
    assert there[0] == pytest.approx(back[0], abs=1) and 4 < abs(there[1] - back[1]) < 10
    ends = "a => [0, 1 / 3].map(share => a.getPointAtLength(share * a.getTotalLength()).x)"
    (tip, base), (back_tip, back_base) = (
        arrow.evaluate(ends) for arrow in page.locator(".arrows path").all()
    )
    assert tip < base and back_tip > back_base


def test_a_chosen_vehicle_keeps_its_stops(show):
    routes = {"truck-1": ["Sarakhs", "Kalat"], "truck-2": ["Gonabad"]}
    stops = [
        {"period": 1, "vehicle": vehicle, "order": n, "place": place}
        | {"amount": 0, "arrival": 0, "start": 0}
        for vehicle, places in routes.items()
        for n, place in enumerate(["Mashhad", *places, "Mashhad"], 1)
    ]
    plan = {"production": [], "stops": stops, "stock": []}
    page = show(page_of(depotcut.read("example:mashhad"), plan))
    page.get_by_role("button", name="vehicle truck-1").click()
    assert names(page) == ["Kalat", "Mashhad", "Sarakhs"]
    assert page.locator(".canvas .mark:not(.faded)").count() == 3
    page.locator(".period select").first.select_option("2")
    expect(page.locator(".picked")).to_have_text("It has no route in this period.")


def test_karaj_without_a_plan_has_a_map(show):
    page = show(page_of(depotcut.read("example:karaj"), None))
    assert page.locator(".canvas .mark").count() == 19
    assert {"Seifabad", "Jahanshahr"} <= set(names(page))


def test_labels_can_be_read_on_a_phone(show):
    page = show(result_of())
    page.set_viewport_size({"width": 390, "height": 800})
    page.reload()
    found = labels(page)
    assert min(label["size"] for label in found) >= 10
    assert names(page) == ["A", "B", "Z", "a", "b", "c"]
    assert_apart(found)


def test_the_map_moves_by_mouse_keys_and_fingers_and_lets_the_page_scroll(show):
    page = show(result_of())
    canvas = page.locator(".canvas")
    canvas.evaluate("node => node.scrollIntoView()")

    def span():
        return middle(mark(page, "c"))[0] - middle(mark(page, "a"))[0]

    whole, (x, y) = span(), middle(canvas)
    canvas.press("+")
    assert span() == pytest.approx(2 * whole, abs=1)
    start = middle(mark(page, "a"))[0]
    canvas.press("ArrowLeft")
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x - 100, y)
    page.mouse.up()
    assert middle(mark(page, "a"))[0] == pytest.approx(start + 60 - 100, abs=1)
    touch = page.context.new_cdp_session(page)
    for kind, reach in (("touchStart", [-50, 50]), ("touchMove", [-100, 100]), ("touchEnd", [])):
        fingers = [{"x": x + by, "y": y} for by in reach]
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
    assert span() == pytest.approx(4 * whole, abs=2)
    top = page.evaluate("scrollY")
    page.mouse.wheel(0, 50)
    expect(canvas).to_have_css("touch-action", "pan-y")
    page.wait_for_function("top => scrollY > top", arg=top)
    assert span() == pytest.approx(4 * whole, abs=2)


def test_two_maps_on_a_page_are_independent_and_a_row_leads_to_both(show):
    sections = adapter_of(result_of().network, {}).view(worked.plan(), "plan").sections
    (chart,) = next(section.blocks for section in sections if section.title == "Map")
    table = Table(["Shop"], [Row(["c"], place="c")])
    view = PlanView("Two.", [], [Section("Maps", [chart, chart, table])], {"cost": 1.0})
    adapter = Adapter("maps", "two", "two maps", {"cost": "cost"}, (), lambda *_: view)
    page = show(render(adapter, {"plan": {}}, "plan")[0])
    page.get_by_role("button", name="B", exact=True).last.click()
    page.get_by_label("Zoom in").last.click()
    assert names(page, 0) == ["A", "B", "Z", "a", "b", "c"]
    assert page.locator(".canvas.zoomed").count() == 1
    page.locator(".locate").click()
    expect(page.locator(".picked span")).to_contain_text(["c: demand", "c: demand"])


def test_each_plan_of_a_front_has_the_coasts_and_a_working_map(show):
    network = network_of(on_the_globe(worked.document()))
    page = show(front_of(network, two_plans()), network)
    coast = page.locator(".land").get_attribute("d")
    page.select_option("#point", "1")
    expect(page.locator("#plan")).to_contain_text("a remanufacturing centre at B")
    assert page.locator(".land").get_attribute("d") == coast
    page.locator("#plan tr[data-place='Z'] .locate").click()
    expect(page.locator(".picked")).to_contain_text("Z: site left closed")


def test_hostile_names_are_found_as_text(show):
    page = show(hostile_result())
    for name in (HOSTILE["A"], HOSTILE["a"], HOSTILE["b"], HOSTILE["c"]):
        page.get_by_label("Find a place").fill(name)
        page.locator(".matches button").click()
        expect(page.locator(".picked")).to_contain_text(name)
    assert page.evaluate("window.ran") is None
    assert page.locator("script, img, #ran").count() == 1
