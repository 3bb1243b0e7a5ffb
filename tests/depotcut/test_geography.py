"""Coasts and borders, against places that an atlas shows."""

import numpy as np
import pytest
from matplotlib.path import Path

from depotcut.views.geography import MOST_CORNERS
from depotcut.views.map_frame import MapFrame
from depotcut.views.map_layout import MapLayout
from depotcut.views.view import Map
from support import worked
from support.reports import network_of, on_the_globe, result_of


def framed(corners, **settings):
    """The ground around two places, each a longitude and a latitude, and its projection."""
    site, shop = ({"lon": lon, "lat": lat} for lon, lat in corners)
    tables = {
        "sites": [{"id": "S", "capacity": 1, **site}],
        "retailers": [{"id": "R", "demand": 1, **shop}],
    }
    positions = MapLayout(network_of({**tables, "settings": settings})).positions(None)
    return MapFrame(Map(positions, [])).ground, positions.projection


def winding(ground, point):
    """How often the rings go round a point: once on land, and never on water."""
    turns = (np.unwrap(np.arctan2(*(ring - point).T[::-1])) for ring in ground.land)
    return round(sum(angles[-1] - angles[0] for angles in turns) / (2 * np.pi))


@pytest.mark.parametrize("unit", ["km", "mi"])
@pytest.mark.parametrize(
    ("corners", "land", "water"),
    [
        # Denver and Cuba; the Gulf of Mexico and Lake Superior
        ([(-122, 48), (-70, 20)], [(-105, 39.7), (-79.5, 22)], [(-90, 25), (-87.5, 47.6)]),
        # Chukotka on both sides of the date line, and Alaska; the Bering Sea
        ([(170, 58), (-155, 70)], [(179, 67), (181, 67), (200, 66)], [(179, 60), (183, 60)]),
        # Brooklyn; the sea off Coney Island
        ([(-74.1, 40.45), (-73.8, 40.8)], [(-73.95, 40.65)], [(-73.9, 40.48)]),
        # Mashhad, far from any coast
        ([(59.4, 36.2), (59.8, 36.4)], [(59.6, 36.3)], []),
        # The South Pacific, far from any land
        ([(-140, -40), (-139, -41)], [], [(-139.5, -40.5)]),
    ],
)
def test_land_and_water_are_where_they_belong(corners, land, water, unit):
    ground, projection = framed(corners, distance_unit=unit)
    points = projection.points(np.array(land + water))
    assert [winding(ground, point) for point in points] == [1] * len(land) + [0] * len(water)
    assert sum(map(len, ground.land + ground.countries + ground.states)) <= MOST_CORNERS


def test_no_coast_runs_along_the_date_line():
    ground, projection = framed([(170, 58), (-155, 70)])
    across = Path(projection.points(np.array([(179.0, 67.0), (181.0, 67.0)])))
    assert not any(Path(ring).intersects_path(across, filled=False) for ring in ground.land)


def test_borders_part_countries_and_states():
    ground, projection = framed([(-112, 36), (-100, 51)])

    def crosses(lines, *ends):
        way = Path(projection.points(np.array(ends, dtype=float)))
        return any(Path(line).intersects_path(way, filled=False) for line in lines)

    into_canada, into_wyoming = [(-108, 48.8), (-108, 49.2)], [(-106, 40.8), (-106, 41.2)]
    assert crosses(ground.countries, *into_canada) and not crosses(ground.countries, *into_wyoming)
    assert crosses(ground.states, *into_wyoming)


def test_a_town_is_warned_of_rough_coasts_and_a_street_has_none():
    assert "kilometre" in framed([(-74.1, 40.45), (-73.8, 40.8)])[0].note
    assert framed([(0, 51.5), (0.01, 51.51)])[0] is None


def test_the_plot_has_land_and_its_credit_only_on_the_globe():
    (axes,) = result_of(on_the_globe(worked.document())).plot().axes
    (land,) = axes.patches
    assert "GSHHG" in axes.get_xlabel()
    # c is in Norway, at 60 north and 12 east. A is at 0 east, in the North Sea.
    points = MapLayout(network_of(on_the_globe(worked.document()))).positions(None).points
    assert land.get_path().contains_points(points[[2, 3]]).tolist() == [True, False]
    assert not result_of().plot().axes[0].patches
