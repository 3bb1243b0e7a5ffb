"""A sweep over ``max_sites`` draws cost against the number of sites."""

import io

import pytest

import depotcut
from support.reports import HOSTILE

CURRENCY = HOSTILE["A"] + r" $\nothing$"


@pytest.mark.parametrize("name", ["max_sites", "settings.max warehouses"])
def test_the_plot_has_the_currency_the_sites_opened_and_the_numbers_too_small(name):
    # Each site holds one of the two customers. The third, for 50, is never worth opening.
    network = depotcut.Network.from_tables(
        settings={"currency": CURRENCY, "delivery_rate": 1},
        sites=[{"id": f"S{x}", "x": x, "y": 0, "capacity": 1, "fixed_cost": x} for x in (1, 9, 50)],
        customers=[{"id": f"C{x}", "x": x, "y": 2, "demand": 1} for x in (1, 9)],
    )
    figure = depotcut.sweep(network, {name: [1, 2, 3]}, base=False, workers=1).plot()
    figure.savefig(io.BytesIO(), format="svg")
    (axes,) = figure.axes
    assert figure.get_suptitle().endswith("cost by the number of sites")
    assert axes.get_ylabel() == f"cost ({CURRENCY})"
    assert [label.get_text() for label in axes.get_xticklabels()] == ["1", "2", "3"]
    notes = [(note.get_text(), note.xy) for note in axes.texts]
    assert notes == [("infeasible", (1, 0)), ("2 open", (3, 1 + 9 + 2 + 2))]
