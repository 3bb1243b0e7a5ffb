"""Workbooks and CSV files as people save them."""

import datetime
import json
import re
import zipfile

import numpy as np
import pandas as pd
import pytest

from instances.core.errors import InputError
from instances.io.files import read
from instances.io.sheets.values import readings
from instances.models.network.network import Network
from support.sheets import TABLES, grids, save_csv, save_xlsx

either = pytest.mark.parametrize("save", [save_csv, save_xlsx])


@pytest.fixture
def path(tmp_path):
    return tmp_path / "net"


def refusal(file):
    with pytest.raises(InputError) as error:
        read(file)
    assert str(error.value).startswith(f"{file}: ")
    return str(error.value)


def each_cell(change, sheets=None):
    sheets = sheets or grids()
    return {name: [list(map(change, row)) for row in grid] for name, grid in sheets.items()}


def numbers_as(spell):
    return each_cell(lambda cell: cell if isinstance(cell, str) else spell(cell))


def with_demand_sheet(*rows):
    sheets = grids()
    sheets["customers"] = [row[:3] for row in sheets["customers"]]
    return sheets | {"demand": [["Customer", "Quantity"], *rows]}


HEADERS = {"id": " ID ", "lat": "Latitude", "lon": "LNG", "fixed_cost": "Fixed Cost (€)\xa0"}
FORMS = {
    "clean": grids(),
    "numbers as text": numbers_as(str),
    "decimal commas": numbers_as(lambda n: str(n).replace(".", ",")),
    "1,234.50": numbers_as(lambda n: f"{n:,.4f}"),
    "1.234,50": numbers_as(lambda n: f"{n:,.4f}".translate(str.maketrans(",.", ".,"))),
    "1 234": numbers_as(lambda n: f"{n:,}".replace(",", "\u202f")),
    "money": grids(sites_E2="$12,500.75"),
    "persian digits": grids(customers_D2="۱۲۰۰", customers_D3="۳۰٫۵"),  # noqa: RUF001
    "stray spaces": each_cell(lambda cell: f" {cell} "),
    "headers": each_cell(lambda cell: HEADERS.get(cell, cell)),
    "name for id": grids(customers_A1="Customer name"),
    "title": {n: [["Customer"], ["Plan, 2031; draft"], [], *g] for n, g in grids().items()},
    "gaps": {
        name: [line for row in grid for line in ([], [None, row[0], None, *row[1:], " "])]
        for name, grid in grids().items()
    },
    "sheet names": dict(zip(("Customer", " DEPOTS", "Fleet"), grids().values(), strict=True)),
    "skipped": {n: [[*r, "# mine"] for r in g] for n, g in grids().items()}
    | {"# scratch": [["x"]], "Read me": [["hello"]]},
    "7 and 7.0": with_demand_sheet(["007", 1200], ["7.0", 30.5], ["Café Zoë", 8]),
    "7 as a number": with_demand_sheet(["007", 1200], [7.0, 30.5], ["Café Zoë", 8]),
}


@either
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_result(path, save, form):
    network = read(save(path, FORMS[form]))
    assert (network.name, network.tables, network.warnings) == ("net", TABLES, ())


@pytest.mark.parametrize("separator", ";\t|")
@pytest.mark.parametrize("form", ["clean", "decimal commas", "title", "gaps"])
def test_separators(path, separator, form):
    assert read(save_csv(path, FORMS[form], separator)).tables == TABLES


@pytest.mark.parametrize("newline", ["\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings_and_line_ends(path, encoding, newline):
    network = read(save_csv(path, grids(), ",", encoding, newline))
    assert network.tables == TABLES
    assert ["gives 'Café Zoë'" in w for w in network.warnings] == [True] * (encoding == "cp1252")


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1251", ["Москва", "Нижний Новгород", "Екатеринбург"]),
        ("cp1251", ["Тверь", "Казань", "Самара"]),
        ("cp1256", ["تهران", "اصفهان", "مشهد مقدس"]),
        ("cp1250", ["Łódź", "Wrocław", "Białystok"]),
        ("utf-8", ["東京", "تهران", "Ελλάδα"]),
    ],
)
def test_other_scripts(path, encoding, names):
    sheets = grids(**{f"customers_A{i}": name for i, name in enumerate(names, start=2)})
    assert list(read(save_csv(path, sheets, ";", encoding)).retailer_ids) == names


@pytest.mark.parametrize(
    ("text", "point", "comma"),
    [
        ("1,234", 1234, 1.234),
        ("0,234", None, 0.234),
        ("1234.567", 1234.567, None),
        ("1.234.567", None, 1234567),
        ("12,34,567", 1234567, None),
        ("1'234.5", 1234.5, None),
        ("\u22121,5E3", None, -1500),
        ("(5)", -5, -5),
        ("2.75-", -2.75, None),
        ("\uff13\uff0e\uff15", 3.5, None),
        ("7%", 0.07, 0.07),
        ("1 2", None, None),
        ("1,2,3", None, None),
        ("5 kg", None, None),
        ("-", None, None),
    ],
)
def test_numerals(text, point, comma):
    assert (readings(text).get("."), readings(text).get(",")) == (point, comma)


@either
def test_a_number_that_could_be_two_is_refused_by_its_cell(path, save):
    message = refusal(save(path, grids(trucks_C2="1,500")))
    assert "row 2 (id van), column 'capacity' (cell C2): '1,500' is ambiguous" in message
    assert "1500 or 1.5" in message


def test_what_settles_a_point_before_three_digits(path):
    sheets = grids(trucks_C2="1.500")
    assert read(save_csv(path, sheets)).vehicles[0].capacity == 1.5
    assert "'1.500' is ambiguous" in refusal(save_csv(path, sheets, ";"))
    assert "(cell C2): '1.500' could be two" in read(save_xlsx(path, sheets)).warnings[0]
    sheets["trucks"].append(["cart", 1, "2,5"])
    network = read(save_csv(path, sheets, ";"))
    assert network.vehicles[0].capacity == 1500 and "was read as 1500" in network.warnings[0]


@either
def test_all_errors_come_at_once_with_the_rows_that_the_user_sees(path, save):
    sheets = grids(customers_D2=-5, customers_B3=135, customers_C4=None, trucks_B1="cuont")
    sheets["customers"][:0] = [["Our customers"], []]
    sheets["holding"] = [["site", "cost"], ["Nort", "n/a"]]
    sheets["settings"] = [["setting", "value"], ["periods", 0], ["sped", 3]]
    sheets["cutsomers"] = [["id"]]
    message = refusal(save(path, sheets))
    for part in (
        "9 errors",
        "row 4 (retailer 007), column 'demand' (cell D4): must not be negative",
        "(cell B5): 135 is too large; the most is 90; are latitude and longitude swapped?",
        "(cell C6): the coordinate is missing",
        "row 1, column B: unknown column 'cuont'; did you mean 'count'?",
        "(cell A2): unknown site 'Nort'; did you mean 'North'?",
        "(cell B2): expected a number, found the text 'n/a'",
        "row 2 (cell B2), 'periods': must be above 0",
        "row 3: unknown setting 'sped'; did you mean 'speed'?",
        "unknown table; did you mean 'customers'?",
    ):
        assert part in message


def test_errors_of_one_kind_are_counted_after_the_first_few(path):
    sheets = grids()
    sheets["customers"] += [[f"c{k}", 35, 51, "lots"] for k in range(300)]
    lines = refusal(save_csv(path, sheets)).splitlines()
    assert lines[0].endswith("300 errors") and len(lines) == 7 and "295 more" in lines[-1]


BAD = [
    (with_demand_sheet(["07", 1]), "did you mean '007'? A spreadsheet drops leading zeros"),
    (with_demand_sheet(["7", 1, 5]), "row 2, column C: '5' has no heading"),
    (grids() | {"demand": [["mean"], [1]]}, "the table 'demand' is given too"),
    (grids() | {"settings": [["periods", 2]]}, "could be the demand of each or of all"),
    (grids() | {"depots": grids()["sites"]}, "both hold 'sites'"),
    (grids() | {"trucks": [["big", 2, 9]]}, "no row names the columns"),
    (grids(customers_C1="Latitude"), "'Latitude' means 'lat', as column B does"),
    (grids(customers_A1="#"), "the header lacks the column 'id'"),
    (grids(customers_A3="007"), "rows 2 and 3: both have the id '007'"),
    ({"Sheet1": grids()["sites"]}, "'depotcut template'"),
]


@either
@pytest.mark.parametrize(("sheets", "message"), BAD, ids=[message for _, message in BAD])
def test_what_cannot_be_understood_is_named(path, save, sheets, message):
    assert message in refusal(save(path, sheets))


def test_csv_troubles(path):
    assert f"name the folder: {path}" in refusal(save_csv(path, grids()) / "sites.csv")
    (path / "trucks.csv").write_text('sep=;\nid;count;capacity\n="van";2;1500\n')
    assert read(path).tables == TABLES
    (path / "trucks.csv").write_text('id,note\nvan,"open\ncart,b\n')
    assert "trucks.csv, row 2: a cell's quotes are not closed" in refusal(path)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"customers_D2": "=600*2"}, "(cell D2): holds a formula whose result was not saved"),
        ({"customers_D2": "#DIV/0!"}, "(cell D2): holds the error #DIV/0!"),
        ({"customers_D2": datetime.date(2031, 5, 3)}, "(cell D2): holds the date or time 2031-05"),
        ({"customers_A2": datetime.date(2031, 1, 2)}, "(cell A2): holds the date"),
    ],
)
def test_cells_without_a_sure_value(path, cells, message):
    assert message in refusal(save_xlsx(path, grids(**cells)))


def test_a_formula_gives_its_saved_result_but_not_a_placeholder(path):
    def with_result(result):
        with zipfile.ZipFile(save_xlsx(path, grids(customers_D2="=600*2"))) as archive:
            parts = {name: archive.read(name) for name in archive.namelist()}
        with zipfile.ZipFile(path, "w") as archive:
            for name, part in parts.items():
                archive.writestr(name, re.sub(rb"<v ?/>|<v></v>", b"<v>%d</v>" % result, part))
        return path

    assert read(with_result(1200)).tables == TABLES
    assert "result was not saved" in refusal(with_result(0))


def test_merged_cells_and_padded_numbers(path):
    sheets = grids(customers_A2=7)
    sheets["sites"] = [["Our sites"], *(row[:3] for row in sheets["sites"])]
    sheets["levels"] = [["site", "kind", "id", "capacity"], ["North", "DC", 1, 9], [None, "DC", 2]]

    def touch(book, *merges):
        book["customers"]["A2"].number_format = "000"
        book["sites"].merge_cells("A1:C1")
        for cells in ("A2:A3", *merges):
            book["levels"].merge_cells(cells)

    network = read(save_xlsx(path, sheets, touch))
    assert network.retailer_ids[0] == "007"
    assert [level.capacity for level in network.sites[0].dc_levels] == [9, np.inf]
    message = refusal(save_xlsx(path, sheets, lambda book: touch(book, "D2:D3")))
    assert "(cell D3): is merged with another cell" in message


def test_other_kinds_of_workbook(path):
    path.write_bytes(b"\xd0\xcf\x11\xe0" + bytes(600))
    assert "old .xls workbook" in refusal(path)
    path.write_bytes(path.read_bytes() + "EncryptedPackage".encode("utf-16-le"))
    assert "without a password" in refusal(path)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("content.xml", "")
    assert "(.ods); save it as an Excel workbook" in refusal(path)


@pytest.mark.parametrize(
    "grid",
    [
        [["Title"], ["Setting", "Value", "Why"], ["Speed", "2,5", "a guess"], ["Name", "mine"]],
        [["speed", 2.5], ["name", "mine"]],
        [["name", "mine"], ["speed", 2.5]],
        [["speed", "name"], [2.5, "mine"]],
    ],
)
def test_forms_of_settings(path, grid):
    network = read(save_csv(path, grids() | {"Parameters": grid}))
    assert (network.name, network.settings.speed) == ("mine", 2.5)


IDS = ["007", "7", "Café Zoë", "North"]
FULL = [[abs(i - j) * (i + j) for j in range(4)] for i in range(4)]


@either
@pytest.mark.parametrize(
    ("grid", "halved"),
    [
        ([["km"], [None, *IDS], *([IDS[i], *FULL[i]] for i in (3, 1, 0, 2))], False),
        ([["from", *IDS], *([IDS[i], *FULL[i][:i]] for i in range(4))], True),
        (
            [["From", "To", "km"]]
            + [[IDS[i], IDS[j], FULL[i][j]] for i in range(4) for j in range(4) if i != j],
            False,
        ),
    ],
)
def test_forms_of_distances(path, save, grid, halved):
    network = read(save(path, grids() | {"Distances": grid}))
    assert (network.distance.tolist(), len(network.warnings)) == (FULL, halved)
    grid = [*grid[:-1], [*grid[-1][:2], None, *grid[-1][3:]]]
    assert "): the number is missing" in refusal(save(path, grids() | {"Distances": grid}))


def test_words_and_shorthands_in_json_and_frames(path):
    frames = {
        name: pd.DataFrame(grid[1:], columns=[HEADERS.get(word, word) for word in grid[0]])
        for name, grid in grids().items()
    }
    frames["Depots"] = frames.pop("sites")
    path.write_text(json.dumps({name: frame.to_dict("records") for name, frame in frames.items()}))
    assert read(path).tables == TABLES
    frames["customers"] = frames["customers"].astype(str).set_index(" ID ")
    frames["trucks"] = frames["trucks"].reindex([-1, 0, 1])
    assert Network.from_tables(**frames).tables == TABLES
    frames["trucks"].loc[0, "count"] = -2
    with pytest.raises(InputError, match=r"trucks, row 2 \(id van\), column 'count'"):
        Network.from_tables(**frames)


def test_json_in_a_code_page(path):
    path.write_bytes(json.dumps(TABLES, ensure_ascii=False).encode("cp1252"))
    assert read(path).tables == TABLES and "cp1252" in read(path).warnings[0]


@pytest.mark.parametrize(
    ("cells", "warning"),
    [
        (
            {"sites_B2": 51, "sites_C2": 36},
            "sites.csv, row 2 (id North): this is far from the rest",
        ),
        ({"customers_B4": 0, "customers_C4": 0}, "row 4 (id Café Zoë): latitude 0, longitude 0"),
        ({"customers_D3": None}, "customers.csv, row 3 (id 7): this retailer has no demand"),
        ({"customers_A4": "Total"}, "row 4 (id Total): this looks like a row of totals"),
    ],
)
def test_warnings(path, cells, warning):
    network = read(save_csv(path, grids(**cells)))
    assert [warning in text for text in network.warnings] == [True]
    assert network.with_settings(speed=1).warnings == network.warnings


def test_all_places_swapped_towards_a_pole():
    india = {"retailers": [{"id": "a", "lat": 77, "lon": 28, "demand": 1}]}
    network = Network.from_tables(**india, sites=[{"id": "b", "lat": 78, "lon": 27, "capacity": 1}])
    assert "latitude and longitude may be swapped" in network.warnings[0]


def test_bad_latitudes_do_not_make_x_and_y_missing(path):
    bad = {f"customers_B{row}": "north" for row in (2, 3, 4)} | {"sites_B2": "north"}
    assert "4 errors" in refusal(save_csv(path, grids(**bad)))
