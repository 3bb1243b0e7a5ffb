"""A benchmark file is read in its own format, or refused for the true reason."""

import gzip

import pytest

import depotcut
from depotcut import InputError
from support.benchmarks import AKCA, CVRP, PRODHON

IRP = "5 2 50 1\n0 0 0 99 9 0.1\n" + "".join(f"{k} {k} 0 5 9 0 2 0.2\n" for k in range(1, 5))


def read(tmp_path, text, format=None):
    (file := tmp_path / "file.txt").write_text(text)
    return depotcut.read(file, format)


def facility_text(m, n, layout):
    """Facility j holds 50 + j and costs 70 + j. Customer k needs k, and costs 10 k + j there."""
    sites, customers = range(1, m + 1), range(1, n + 1)
    pairs = [(50 + j, 70 + j) for j in sites]
    by_customer = [[10 * k + j for j in sites] for k in customers]
    lines = {
        "holmberg": [*pairs, customers, *zip(*by_customer, strict=True)],
        "by-rows": [*zip(*pairs, strict=True), customers, *by_customer],
        "or-library": [*pairs, *([k, *by_customer[k - 1]] for k in customers)],
    }[layout]
    return "\n".join(" ".join(map(str, line)) for line in [(m, n), *lines])


@pytest.mark.parametrize("layout", ["holmberg", "by-rows", "or-library"])
def test_every_small_shape_is_read_as_written_or_gets_a_warning(layout, tmp_path):
    for m in range(2, 6):
        for n in range(2, 7):
            text = facility_text(m, n, layout)
            guessed, named = read(tmp_path, text), read(tmp_path, text, layout)
            costs = named.tables["costs" if layout == "or-library" else "assignment"]
            for row in costs:
                k, j = (int(name[1:]) for name in list(row.values())[:2])
                assert row["cost"] == 10 * k + j
            twins = [other for other in ("holmberg", "by-rows", "or-library") if other != layout]
            widths = [
                [len(line.split()) for line in facility_text(m, n, t).split("\n")] for t in twins
            ]
            if [len(line.split()) for line in text.split("\n")] in widths:
                assert "--format" in guessed.warnings[0], (m, n)
            else:
                assert (guessed.tables, guessed.warnings) == (named.tables, ()), (m, n)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (IRP.replace("2 2 0 5", "2 2 5").replace("3 3 0", "3 3 0 0"), "line 4: expected 8 numbers"),
        (CVRP.replace("1 3 4\n2 0 0", "1 3\n2 0 0 4"), "line 7: node 1 lacks a number"),
        (facility_text(3, 5, "by-rows")[:-4], "truncated .read in the by-rows"),
        (facility_text(3, 4, "by-rows").replace("12 13\n", "12 13 "), "fit neither"),
        ("NAME m\nROWS\n N obj\n", "ends in .mps or .lp"),
    ],
)
def test_the_true_reason_is_given(text, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


@pytest.mark.parametrize("text", [PRODHON, AKCA, IRP, facility_text(3, 6, "holmberg")])
def test_a_free_layout_is_read_with_a_warning(text, tmp_path):
    first, rest = text.split("\n", 1)
    words = rest.split()
    flowing = "\n".join([first, *(" ".join(words[i : i + 5]) for i in range(0, len(words), 5))])
    regular, free = read(tmp_path, text), read(tmp_path, flowing)
    assert free.tables == regular.tables
    assert (len(regular.warnings), len(free.warnings)) == (0, 1)


@pytest.mark.parametrize("limit", ["DISTANCE : 50\nSERVICE_TIME : 10", "DISTANCE : 1e30"])
def test_a_limit_that_no_route_reaches_changes_nothing(limit, tmp_path):
    assert read(tmp_path, f"{limit}\n{CVRP}").tables == read(tmp_path, CVRP).tables


@pytest.mark.parametrize(
    ("text", "warned"),
    [
        (CVRP.replace("1 3 4", "1 3.5 4"), True),
        ("COMMENT : 10.02\n" + CVRP, True),
        ("COMMENT : (Best value: 10.02)\n" + CVRP, True),
        ("COMMENT : (version 1.2, Optimal value: 10.0)\n" + CVRP, False),
        (CVRP.replace("1 3 4", "1 3.5 4").replace("EUC", "EXACT"), False),
    ],
)
def test_signs_of_real_distances_get_a_warning(text, warned, tmp_path):
    assert ["--distance euclidean" in w for w in read(tmp_path, text).warnings] == [True] * warned


def test_a_gzipped_file_is_read_under_its_own_name(tmp_path):
    (packed := tmp_path / "file.vrp.gz").write_bytes(gzip.compress(CVRP.encode()))
    network = depotcut.read(packed)
    assert (network.name, network.tables) == ("file", read(tmp_path, CVRP).tables)


@pytest.mark.parametrize(
    ("file", "value"),
    [
        ("cases/benchmarks/facility-by-rows.txt", 83),
        ("cases/benchmarks/no-real-limit.vrp", 20),
        ("facility/by-rows/delmaire-p1", 2014),
    ],
)
def test_known_optima(file, value, data):
    result = depotcut.solve(depotcut.read(data / file), workers=1)
    assert (result.status, result.value) == ("optimal", pytest.approx(value))
