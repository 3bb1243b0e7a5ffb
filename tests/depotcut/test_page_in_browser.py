"""The report around its map: on a phone, in print, and as one moves through a front."""

from dataclasses import replace

from playwright.sync_api import expect

import depotcut
from depotcut.reporting import companion_view
from depotcut.reporting.page import MOST_PRINTED, render
from depotcut.terminal.summary import summarise
from depotcut.views.view import Adapter, PlanView, Row, Section, Table
from instances.models.common.companion import Spell
from support import worked
from support.browsers import in_both_browsers
from support.reports import HOSTILE, front_of, network_of, renamed, result_of

PHONE = {"width": 390, "height": 844}
SIZES = """texts => texts.filter(text => !text.closest('.map') && text.getBBox().width)
    .map(text => parseFloat(getComputedStyle(text).fontSize) * text.getScreenCTM().a)"""


def page_of(*sections):
    view = PlanView("Drive.", [], sections, {"cost": 1.0})
    adapter = Adapter("timetable", "day", "a day", {"cost": "cost"}, (), lambda *_: view)
    return render(adapter, {"plan": {}}, "plan")[0]


def three_plans():
    """The worked plan; its first route reversed, at the same cost; and the returns at B."""
    edits = {}, {"routes.0.stops": ["b", "a"]}, {"rcs.0.site": "B"}
    network = network_of(worked.document())
    return front_of(network, [worked.edited(worked.plan(), e) for e in edits]), network


def test_a_phone_shows_readable_charts_a_route_with_its_stops_and_hints(show):
    names = {"a": "Carrickmacross", "b": "Newtownmountkennedy", "A": "Ballaghaderreen depot"}
    page = show(result_of(renamed(worked.ruled_document(), names), renamed(worked.plan(), names)))
    expect(page.locator("section:has(h2:text-is('Routes')) .sideways")).to_be_hidden()
    page.set_viewport_size(PHONE)
    routes = page.locator("section:has(h2:text-is('Routes'))")
    expect(routes.get_by_text("Scroll sideways")).to_be_visible()
    stops = routes.locator("td", has_text="→").first.bounding_box()
    assert stops["x"] + stops["width"] <= PHONE["width"]
    unhinted = """boxes => boxes.filter(box => box.scrollWidth > box.clientWidth + 1
        && !box.parentNode.querySelector('.sideways')?.offsetHeight).length"""
    assert page.eval_on_selector_all(".scroll", unhinted) == 0
    assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]
    assert min(page.eval_on_selector_all("svg.progress text", SIZES)) >= 10
    assert min(show(*three_plans()).eval_on_selector_all("svg.front text", SIZES)) >= 10


def test_a_timetable_has_whole_names_and_clock_times(show):
    doings = (0, 0.1, "drive to Sarakhs"), (0.1, 9, "unload at Sarakhs"), (9, 14.76, "drive to Tus")
    page = show(page_of(companion_view.timetable([Spell(1, "van", *d) for d in doings], "h")))
    expect(page.locator(".itinerary")).to_have_text("Leaves 00:00 → Sarakhs 00:06 → Tus 14:46")
    expect(page.locator(".ticks")).to_contain_text("12:00")
    within = "names => names.map(name => name.offsetTop < name.parentNode.offsetHeight)"
    assert page.eval_on_selector_all(".lane b", within) == [False, True, True]


def test_the_bundled_examples_have_clock_times():
    for name, column in (("mashhad", "arrival"), ("karaj", "time")):
        instance = depotcut.read(f"example:{name}")
        stop = {"period": 1, "vehicle": "V", "order": 1, "place": "P", column: 14.76}
        view = companion_view.companion_adapter(instance).view({"stops": [stop]}, "plan")
        stops = next(section for section in view.sections if section.title == "Stops")
        assert "14:46" in stops.blocks[0].rows[0].cells


def test_the_gap_is_the_terminals(show):
    result = result_of()
    result = replace(result, bound=result.value * (1 - 0.04411), gap=0.04411)
    assert "Gap     4.42%" in summarise(replace(result, plan=None))
    expect(show(result).locator("dt:text-is('Gap') + dd")).to_have_text("4.42%")


@in_both_browsers
def test_a_click_goes_to_the_plan_and_says_what_differs(show):
    front, network = three_plans()
    page = show(front | {"compromise": 0}, network)
    rows = page.locator("tr[data-point] .long").all_text_contents()
    assert rows[1] == "Changes 1 route."
    assert rows[2].startswith("Opens RC B; closes RC A; moves the returns of 3 retailers (a, b, c)")
    # Plans 0 and 1 are one point, so a click there goes to each in turn.
    for point, reached in ((2, 2), (1, 0), (1, 1)):
        circle = page.locator(f"circle[data-point='{point}']")
        circle.scroll_into_view_if_needed()
        box = circle.bounding_box()
        page.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
        expect(page.locator("#plan .subject")).to_contain_text(f"Plan {reached}")
        expect(page.locator("#plan .headline")).to_be_in_viewport()
    page.get_by_label("Next plan").press("Enter")
    differences = page.locator(".differences")
    expect(differences).to_contain_text("Against plan 0, the compromise: Opens RC B")
    expect(differences).to_contain_text("social benefit down 2.00")


@in_both_browsers
def test_a_reload_and_back_keep_the_plan_and_the_period(show):
    def assert_shown(plan):
        expect(page.locator("#plan .subject")).to_have_text(f"Plan {plan}")
        expect(page.locator(".period select").first).to_have_value("2")
        expect(page.locator("td", has_text="b → a").last).to_be_visible()

    page = show(*three_plans())
    page.locator(".period select").first.select_option("2")
    page.select_option("#point", "1")
    assert_shown(1)
    page.select_option("#point", "2")
    page.reload()
    assert_shown(2)
    page.evaluate("history.back()")
    assert_shown(1)
    page.evaluate("location.hash = 'plan=\"]<b>&period=9'")
    expect(page.locator("#plan .subject")).to_have_text("Plan 0")
    expect(page.locator(".period select").first).to_have_value("1")


def test_a_long_table_is_boxed_on_screen_and_abridged_in_print(show):
    table = Table(["Number"], [Row([str(n)]) for n in range(MOST_PRINTED + 50)])
    page = show(page_of(Section("Rows", [table])))
    assert page.evaluate("document.documentElement.scrollHeight") < 1200
    expect(page.get_by_text("Scroll the table")).to_be_visible()
    page.emulate_media(media="print")
    expect(page.locator("tbody tr:visible")).to_have_count(MOST_PRINTED)
    expect(page.get_by_text("These are the first 250 of 300 rows")).to_be_visible()
    page.emulate_media(media="screen")
    page.get_by_label("Print all 300 rows").check()
    page.emulate_media(media="print")
    expect(page.locator("tbody tr:visible")).to_have_count(MOST_PRINTED + 50)


def test_hostile_units_warnings_and_differences_stay_text(show):
    units = ("currency", "quantity_unit", "time_unit", "impact_unit", "distance_unit")
    edits = {f"settings.{unit}": HOSTILE["a"] for unit in units}
    network = network_of(renamed(worked.edited(worked.ruled_document(), edits), HOSTILE))
    plans = [worked.plan(), worked.edited(worked.plan(), {"rcs.0.site": "B"})]
    page = show(front_of(network, renamed(plans, HOSTILE)), network)
    page.select_option("#point", "1")
    expect(page.locator(".differences")).to_contain_text(f"closes RC {HOSTILE['A']}")
    expect(page.locator(".facts")).to_contain_text(f"Costs are in {HOSTILE['a']}.")
    expect(page.locator(".warnings")).to_contain_text(HOSTILE["A"])
    assert page.evaluate("window.ran") is None
    assert page.locator("script, img, #ran").count() == 1
