"""The report in a browser."""

from dataclasses import replace

import pytest
from playwright.sync_api import expect

from depotcut.reporting.page import render
from depotcut.views.view import Adapter, PlanView, Section, Span, Timeline
from support.browsers import in_both_browsers
from support.reports import (
    HOSTILE,
    front_of,
    hostile_result,
    late_delivery,
    renamed,
    result_of,
    two_plans,
)


def routes(page):
    shown = "paths => paths.filter(path => getComputedStyle(path).display != 'none')"
    texts = page.eval_on_selector_all(".link[data-period]", f"{shown}.map(p => p.textContent)")
    return [text.partition(",")[0] for text in texts]


def test_the_period_selector_changes_the_routes(show):
    page = show(result_of())
    assert routes(page) == ["Route 1", "Route 2"]
    expect(page.get_by_text("b → a")).to_be_hidden()
    page.locator(".period select").first.select_option("2")
    assert routes(page) == ["Route 3"]
    expect(page.get_by_text("b → a")).to_be_visible()
    expect(page.get_by_text("a → b")).to_be_hidden()
    expect(page.locator(".period select").last).to_have_value("2")
    page.emulate_media(media="print")
    expect(page.get_by_text("a → b")).to_be_visible()


def test_the_map_has_layers_zoom_and_focus(show):
    page = show(result_of())
    returns = page.locator(".layer2 .link").last
    expect(returns).to_be_hidden()
    page.get_by_label("Returns").check()
    width = returns.bounding_box()["width"]
    page.get_by_label("Zoom in").click()
    assert returns.bounding_box()["width"] == pytest.approx(2 * width, rel=0.02)
    page.get_by_role("button", name="B", exact=True).click()
    assert page.locator(".canvas text").all_text_contents() == ["B", "c"]


@pytest.mark.parametrize("senses", [("cost", "social"), ("cost", "social", "environment")])
def test_a_point_of_a_front_opens_its_plan(show, senses):
    network = result_of().network
    page = show(front_of(network, two_plans(), senses), network)
    expect(page.locator("#plan")).to_contain_text("a remanufacturing centre at A")
    page.locator(".period select").first.select_option("2")
    page.locator("circle[data-point='1']").first.click()
    expect(page.locator("#plan")).to_contain_text("a remanufacturing centre at B")
    assert routes(page) == ["Route 3"]
    page.locator("tr[data-point='0']").click()
    expect(page.locator("#plan")).to_contain_text("a remanufacturing centre at A")


@in_both_browsers
def test_hostile_names_stay_text(show):
    def assert_inert(page, names):
        text = page.locator("main").inner_text()
        assert all(name in text for name in names)
        assert page.evaluate("window.ran") is None
        assert page.locator("script, img, #ran").count() == 1
        assert page.title().startswith(HOSTILE["worked"])

    result = hostile_result()
    assert_inert(show(result), HOSTILE.values())
    page = show(front_of(result.network, renamed(two_plans(), HOSTILE)), result.network)
    page.select_option("#point", "1")
    expect(page.locator("#plan")).to_contain_text("centre at =SUM(A1)")
    assert_inert(page, HOSTILE.values())
    refused = replace(result, plan=None, value=None, status="infeasible", reason=HOSTILE["a"])
    assert "src=x" in show(refused).locator(".verdict").inner_text()


def test_a_timeline_puts_its_bars_to_scale_period_by_period(show):
    spans = [Span("van", 0, 2, "load", 0, 1), Span("van", 2, 8, "drive", 1, 1)]
    timeline = Timeline("hours", [*spans, Span("van", 0, 4, "rest", period=2)])
    view = PlanView("Drive.", [], [Section("Timetable", [timeline])], {"cost": 1.0}, periods=2)
    adapter = Adapter("timetable", "day", "a day", {"cost": "cost"}, (), lambda *_: view)
    page = show(render(adapter, {"plan": {}}, "plan")[0])
    load, drive, rest = page.locator(".lane i").all()
    assert drive.bounding_box()["width"] == pytest.approx(
        3 * load.bounding_box()["width"], rel=0.01
    )
    expect(rest).to_be_hidden()
    page.select_option(".period select", "2")
    expect(rest).to_be_visible()


def test_a_page_opens_at_the_first_routes_and_says_when_a_period_has_none(show):
    instance, plan = late_delivery()
    page = show(plan, instance)
    assert routes(page) == ["1: D"]
    vacant = page.locator(".vacant:visible")
    expect(vacant).to_have_count(0)
    page.locator(".period select").first.select_option("3")
    assert routes(page) == []
    expect(vacant).to_have_count(1)
