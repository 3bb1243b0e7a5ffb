"""Solomon's, Cordeau's and mixed-fleet files, and the rules of CVRPLIB's."""

import math

import pytest

import depotcut
from depotcut import InputError
from support.benchmarks import CVRP

HEADING = "CUST NO.  XCOORD.  YCOORD.  DEMAND  READY TIME  DUE DATE  SERVICE TIME\n"
PLACES = "0 0 0 0 0 99 0\n1 3 4 5 10 50 9\n2 1 1 6 0 70 8\n"
SOLOMON = f"C1\n\nVEHICLE\nNUMBER CAPACITY\n 2 20\n\nCUSTOMER\n{HEADING}\n{PLACES}"
CORDEAU = "2 3 1 2\n0 80\n50 70\n1 3 4 9 7 1 2 1 2\n2 0 0 0 0 0 0\n3 1 1 0 0 0 0\n"
TIMED = "6 3 1 2\n0 80\n50 70\n1 3 4 9 7 1 2 1 2 5 8\n2 0 0 0 0 0 0 0 90\n3 1 1 0 0 0 0 1 80\n"
FLEET = "2\n0 0 0 0\n1 3 4 5\n2 1 1 6\n2\n20 7 1.0 0 2\n30 9 1.5 0 1\n"
WINDOWS = CVRP.replace("DEPOT_S", "TIME_WINDOW_SECTION\n1 10 50\n2 0 99\n3 0 70\nDEPOT_S")


def read(tmp_path, text, **options):
    (file := tmp_path / "file.txt").write_bytes(text.encode())
    return depotcut.read(file, **options)


def test_solomon(tmp_path):
    network = read(tmp_path, SOLOMON)
    (vehicle,), rules = network.vehicles, network.rules
    assert (vehicle.count, vehicle.capacity, network.settings.speed) == (2, 20, 1)
    assert (rules.earliest.tolist(), rules.latest.tolist()) == ([10, 0, 0], [50, 70, 99])
    assert (rules.service_time.tolist(), network.sites[0].status) == ([9, 8], "open")
    assert (network.distance[2].tolist(), network.warnings) == ([5, 1.4, 0], ())
    assert read(tmp_path, SOLOMON, distance="euclidean").distance[2, 1] == math.sqrt(2)


@pytest.mark.parametrize(
    ("text", "copy"),
    [
        (SOLOMON, SOLOMON.replace("\n", "\r\n").replace(" ", "\t")),
        (SOLOMON, SOLOMON.replace("C1\n", "")),
        (SOLOMON, SOLOMON.replace("C1\n", "101\n") + "999 0 0 0 0 0 0\n"),
        (SOLOMON, f"c1_2_1\nVEHICLE NUMBER 2\nCAPACITY 20\n{HEADING}{PLACES}"),
        (SOLOMON, "C1\n2 20\n1 0.00 0 0 0 99 0\n2 3.00 4 5 10 50 9\n3 1 1 6 0 70 8"),
        (CORDEAU, CORDEAU.replace(" 1 2 1 2\n", "\r\n")),
        (FLEET, FLEET.split("\n2\n")[0] + "\n// Types\nv 1 20 7 1.0 2\nv 2 30 9 1.5 1\n\n17.2\n"),
    ],
)
def test_other_copies_mean_the_same(text, copy, tmp_path):
    network = read(tmp_path, copy)
    assert (network.tables, network.warnings) == (read(tmp_path, text).tables, ())


def test_cordeau(tmp_path):
    for text, latest in ((CORDEAU, [math.inf] * 3), (TIMED, [8, 90, 80])):
        network = read(tmp_path, text)
        fleet = [(v.site, v.count, v.capacity, v.max_duration) for v in network.vehicles]
        assert fleet == [("D1", 3, 80, math.inf), ("D2", 3, 70, 50)]
        assert [site.status for site in network.sites] == ["open", "open"]
        assert (network.rules.service_time[0], network.mean.sum()) == (9, 7)
        assert (network.rules.latest.tolist(), network.warnings) == (latest, ())


def test_a_mixed_fleet(tmp_path):
    fleet = read(tmp_path, FLEET).vehicles
    figures = [(v.id, v.capacity, v.fixed_cost, v.distance_cost, v.count) for v in fleet]
    assert figures == [("V1", 20, 7, 1, 2), ("V2", 30, 9, 1.5, 1)]


@pytest.mark.parametrize(
    ("lines", "distance", "duration", "service"),
    [
        ("DISTANCE : 11", 11, math.inf, 0),
        ("DISTANCE : 30\nSERVICE_TIME : 10", math.inf, 30, 10),
        ("VEHICLES_MAX_DISTANCE : 11\nVEHICLES_MAX_DURATION : 30\nSERVICE_TIME : 10", 11, 30, 10),
    ],
)
def test_limits_in_cvrplib(lines, distance, duration, service, tmp_path):
    network = read(tmp_path, f"{lines}\n{CVRP}")
    (vehicle,) = network.vehicles
    assert (vehicle.max_distance, vehicle.max_duration) == (distance, duration)
    assert (network.rules.service_time.tolist(), network.warnings) == ([service] * 2, ())


def test_windows_in_cvrplib(tmp_path):
    text = "SERVICE_TIME : 9\nVEHICLES_MAX_DURATION : 60\n" + WINDOWS.replace(": CVRP", ": VRPTW")
    network = read(tmp_path, text)
    assert (network.rules.latest.tolist(), network.vehicles[0].max_duration) == ([50, 70, 99], 60)
    assert "--distance euclidean-tenths" in network.warnings[0]
    assert read(tmp_path, text, distance="euclidean-tenths").warnings == ()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SOLOMON[:-5], "line 12: expected 7 numbers for a place, found 5 .*solomon format"),
        (SOLOMON.replace("10 50", "60 50"), "line 11: the window ends at 50, before it starts"),
        (SOLOMON.replace("3 4 5", "3 4 x"), "line 11, the demand of a place: expected a number"),
        (SOLOMON.replace("2 1 1", "1 1 1"), "line 12: the id 1 is on line 11 too"),
        (SOLOMON.replace("0 0 0 0 0 99 0\n", ""), "line 10: this should be a depot"),
        (SOLOMON.replace(" 2 20", ""), "line 10: the vehicles' number and capacity must come"),
        (SOLOMON.replace(PLACES, ""), "line 8: the file ends before the first customer"),
        ("1" + CORDEAU[1:], r"line 1: type 1 \(PVRP\) is not supported"),
        (CORDEAU.replace("0 80", "80"), "line 2: expected 2 numbers for depot 1"),
        (CORDEAU.rsplit("3 1 1", 1)[0], "line 5: the file ends before depot 2"),
        (CORDEAU + "4 1 1 0 0 0 0", "line 7: '4' is left over"),
        (TIMED.replace(" 5 8", " 5"), "line 4: expected 11 numbers for customer 1, found 10"),
        (FLEET.replace("1.5 0", "1.5 1"), "line 7: at least 1 of vehicle type 2 must be used"),
        ("3" + FLEET[1:], "line 5: expected 4 numbers for customer 3"),
        (FLEET.replace("20 7", "-20 7"), "line 6, the capacity of vehicle type 1: must not be"),
        (WINDOWS.replace("10 50", "60 50"), "line 15: the window of node 1 ends before it"),
        (WINDOWS.replace("3 0 70", "4 0 70"), "line 14: TIME_WINDOW_SECTION lacks node 3"),
        (CVRP.replace(": CVRP", ": VRPTW"), "ends without TIME_WINDOW_SECTION"),
    ],
)
def test_damage_is_named_with_its_line(text, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


def test_a_lost_line_gets_a_warning(tmp_path):
    (warning,) = read(tmp_path, SOLOMON.replace("2 1 1", "3 1 1")).warnings
    assert warning.startswith("line 12: the id 3 follows 1")


def test_a_wrong_format_is_refused(tmp_path):
    with pytest.raises(InputError, match="in the cordeau format, not the irp format"):
        read(tmp_path, CORDEAU, format="irp")


@pytest.mark.parametrize(
    ("file", "sizes"),
    [
        ("solomon/RC105.txt", (1, 100, 1)),
        ("cordeau/pr01", (4, 48, 4)),
        ("fleet/c50_13hd.txt", (1, 50, 6)),
        ("cmt/CMT14.vrp", (1, 100, 1)),
    ],
)
def test_public_files(file, sizes, data):
    network = depotcut.read(data / file, distance="euclidean")
    assert tuple(map(len, (network.sites, network.retailer_ids, network.vehicles))) == sizes
    assert network.warnings == ()
