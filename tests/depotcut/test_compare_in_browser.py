"""The page of a comparison, as a browser shows it."""

import pytest

import depotcut
from support import worked
from support.browsers import in_both_browsers
from support.comparisons import one_dc, priced, two_towns
from support.reports import HOSTILE, network_of, renamed

BOTH = {
    "dcs": [
        {"site": "West", "level": "1", "retailers": ["Mill"]},
        {"site": "East", "level": "1", "retailers": ["Quay"]},
    ],
    "routes": [
        {"period": 1, "site": "West", "vehicle": "van", "stops": ["Mill"]},
        {"period": 1, "site": "East", "vehicle": "van", "stops": ["Quay"]},
    ],
}


def compared(names):
    """East alone, which is overloaded, against a DC beside each town."""
    document = worked.edited(two_towns(), {"sites.1.capacity": 8})
    parts = document, priced(BOTH, 315, 300), priced(one_dc("East"), 427, 400)
    document, result, baseline = (renamed(part, names) for part in parts)
    network = network_of(document)
    return depotcut.compare(network, result, baseline=baseline), network


def rows(page, heading):
    table = page.locator("section", has=page.locator("h2", has_text=heading)).locator("table").first
    return table.locator("tbody tr, tfoot tr").evaluate_all(
        "rows => rows.map(row => [...row.cells].map(cell => cell.textContent))"
    )


@in_both_browsers
def test_the_page_says_what_is_saved_and_why(show):
    page = show(*compared({}))
    assert page.inner_text("h1") == "The plan saves 112.00 EUR (26.2%) against the baseline."
    figures = ["427.00 EUR", "315.00 EUR", "112.00 EUR", "85.00 to 127.00 EUR"]
    assert page.locator(".figures dd").all_inner_texts() == figures
    assert "above the capacity 8" in page.inner_text(".breaches")
    assert "It moves 1 of the 2 retailers, with 60% of the demand." in page.inner_text(".reasons")
    chart = page.locator(".savings").first
    texts = chart.locator(".rows > span:nth-child(3n)").all_inner_texts()
    assert texts == ["+210.00", "+20.00", "-18.00", "-100.00", "+112.00"]
    routing, _, _, opening, _ = (bar.bounding_box() for bar in chart.locator(".track i").all())
    assert routing["width"] / opening["width"] == pytest.approx(2.1, rel=0.02)
    assert opening["x"] + opening["width"] == pytest.approx(routing["x"], abs=1)
    assert rows(page, "opened and closed") == [
        ["East", "stays", "2", "1", "400.00", "140.00"],
        ["West", "opens", "-", "1", "-", "168.00"],
        ["Closing other sites", "", "", "", "27.00", "7.00"],
        ["Total", "", "", "", "427.00", "315.00"],
    ]
    assert rows(page, "moved") == [["Mill", "East", "West", "6.00", "140.00", "20.00"]]
    assert "count 2 times" in page.inner_text("section:last-of-type")

    def drawn(place):
        shapes = page.locator(f'.map [data-place="{place}"] > :is(circle, rect)')
        return shapes.evaluate_all(
            """shapes => shapes.map(shape => [
                Math.round(shape.getBoundingClientRect().x
                    - shape.closest("figure").getBoundingClientRect().x),
                getComputedStyle(shape).fill])"""
        )

    east, mill = drawn("East"), drawn("Mill")
    assert east[0] == east[1]
    assert [colour == east[0][1] for _, colour in mill] == [True, False]
    legends = (
        chart.locator("[data-focus]").all_inner_texts() for chart in page.locator(".map").all()
    )
    assert list(legends) == [["East"], ["East", "West"]]


def test_hostile_names_stay_text_and_fit_a_phone(show):
    own = {"East": "A", "West": "a", "Mill": "b", "EUR": "van", "towns": "worked"}
    page = show(*compared({name: HOSTILE[key] for name, key in own.items()}))
    assert page.evaluate("[window.ran, document.getElementById('ran')]") == [None, None]
    assert HOSTILE["van"] in page.inner_text("h1")
    assert HOSTILE["A"] in page.inner_text(".breaches")
    assert rows(page, "moved")[0][:3] == [HOSTILE[key] for key in "bAa"]
    page.set_viewport_size({"width": 390, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
