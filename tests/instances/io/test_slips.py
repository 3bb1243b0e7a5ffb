"""CSV files that were edited by hand or cut short, and workbooks in Strict Open XML."""

import datetime
import re
import zipfile

import pytest

from instances.core.errors import InputError
from instances.io import files
from support.sheets import TABLES, grids, save_csv, save_xlsx

CUSTOMERS = "id,lat,lon,demand,note\n"
SITES = "id,lat,lon,capacity,fixed_cost"
TRUCKS = "id,count,capacity\n"
SETTINGS = "setting,value,note\n"


def said(folder, name, text):
    """The warnings, or the refusal, when one file has this text."""
    (save_csv(folder, grids()) / f"{name}.csv").write_bytes(text.encode())
    try:
        return "\n".join(files.read(folder).warnings)
    except InputError as error:
        return f"refused: {error}"


SLIPS = [
    ("customers", CUSTOMERS + 'A,35,51,1,"big\nB,35,51,2,\nC,35,51,3,5"\n', "lines 2 to 4: these"),
    ("customers", CUSTOMERS + 'A,35,51,1,x\nB,35,51,2,"\nC,35,51,3,"\n', "lines 3 to 4: these"),
    ("customers", 'id,name,lat,lon,demand\nA,"Al,35,51,1\nB,Bo",35,51,2\n', "lines 2 to 3: these"),
    ("products", 'sep=;\nid;note\nnuts;"small\nbolts;2 inch"\n', "lines 3 to 4: these"),
    ("settings", 'note,"mine\nspeed,2\nnote,x"\n', "lines 1 to 3: these"),
    ("customers", CUSTOMERS + 'A,35,51,1,"big\nB,35,51,2,x\n', "row 2: a cell's quotes are not"),
    ("customers", CUSTOMERS + "A,35.1,51.1,1,200\n", "(cell D2): is read as 1, but a comma"),
    ("customers", CUSTOMERS + "A,35.1,51.1,12,5\nB,35,51,2,x\n", "the number 12,5 over"),
    ("customers", CUSTOMERS + "A,35,4,51.1,14\nB,35,51,2,\n", "(cell B2): is read as 35, but"),
    ("customers", "id,lat,lon,demand,#zip\nA,35,51,1,200,\nB,35,51,2,9\n", "the number 1,200 "),
    ("customers", "id,lat,lon,demand\nA,35,51,1,200\n", "row 2, column E: '200' has no heading"),
    ("sites", SITES + ",note\nN,36.5,51.5,5,000,240\n", "(cell D2): is read as 5, but"),
    ("sites", SITES + "\nN,36.5,51.5,5,000\n", "the number 5,000 over"),
    ("sites", SITES + ",note\nN,36.5,51.5,,50.5,24\nS,36,51,9,9,\n", "(cell F2): the number 24 is"),
    ("sites", SITES + "\nN,36,51,50\nS,36,51,9,9\n", "row 2: has 4 of the header's 5 cells"),
    ("sites", SITES + ",note\nN,36,51,240,\nS,36,51,9,9,x\n", "row 2: has 5 of the header's 6"),
    ("sites", SITES + ",note\nN,36,51,9,260,\nS,36,51,9,24", "6 cells, so the file may be cut"),
    ("sites", SITES + "\nN,36,51,9,260\nS,36,51,9,24", "(cell E3): the file stops in '24'"),
    ("sites", SITES + "\nN,36,51,9,2.25\nS,36,51,9,7.5", "(cell E3): the file stops in '7.5'"),
    ("sites", SITES + "\nN,36,51,9,260\nS,36,51,9,", "(cell E3): the file stops before"),
    ("trucks", TRUCKS + "van,2,1500\n" + "\0" * 300, "line 3: holds NUL bytes"),
    ("trucks", TRUCKS + "van,2,15" + "\0" * 300, "line 2: holds NUL bytes"),
    ("trucks", TRUCKS + "van,2,1500\n\x1acart,1,5\n", "holds a control character"),
    ("trucks", TRUCKS + "van,2,1500\ncart;1;5\n", "row 3: 'cart;1;5' is one cell"),
    ("trucks", TRUCKS + "van,2,1500\ncart 1 5\n", "row 3: has 1 of the header's 3 cells"),
    ("trucks", TRUCKS + "van,2,1500\n,,\nAs of May,,\n", "row 4: 'As of May' stands alone"),
    ("trucks", "id,count\ncart,1\n" + TRUCKS + "van,2,1500\n", "row 1 and row 3: both are head"),
    ("distances", "", "distances.csv: the file is empty"),
    ("distances", "from,to,km\n7,007,1,200\n", "row 2, column D: '200' has no heading"),
    ("settings", SETTINGS + "route_repeats,1,200\n", "(cell B2): is read as 1, but"),
    ("settings", SETTINGS + "speed,,5\n", "'speed' has no value, and the 5 beyond"),
    ("settings", SETTINGS + "speed,2,\nroute_repeats;52\n", "'route_repeats;52' is one cell"),
    ("settings", "speed,2\nroute_repeats = 52\n", "'route_repeats = 52' is one cell"),
    ("settings", "speed=2\n", "'speed=2' is one cell"),
    ("settings", SETTINGS + "speed,2,\nroute_repeats", "row 3: ends after 'route_repeats'"),
    ("settings", "speed,route_repeats\n2,1,200\n", "row 2, column C: '200' has no heading"),
]


@pytest.mark.parametrize(("name", "text", "message"), SLIPS, ids=[case[2] for case in SLIPS])
def test_a_slip_is_named_with_its_place(tmp_path, name, text, message):
    assert message in said(tmp_path, name, text)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("customers", CUSTOMERS + 'A,35,51,1,"Unit 4,\n12 High St, Leeds"\nB,35,51,2,5" pipe\n'),
        ("customers", 'id,name,lat,lon,demand\nA,"Al\nLeeds",35,51,1\n'),
        ("customers", CUSTOMERS + "A,35,51,1\nB,35,51,2,x\nC,35,51,3\n"),
        ("customers", "id,lat,lon,demand,#zip\nA,35,51,1,200\nB,35,51,2,310\n"),
        ("customers", CUSTOMERS + "A,35,51,1,2019\nB,35,51,2,2021\n"),
        ("customers", CUSTOMERS + 'A,35.5,51.5,"1,200.5",x\n'),
        ("sites", SITES + ",,\nN,36,51,9,260\nS,36,51,9,240"),
        ("sites", SITES + "\r\nN,36,51,9,260\r\n\r\nS,36,51,9,\r\n\x1a"),
        ("trucks", "id\tcount\tcapacity\nvan\t\t\n"),
        ("settings", "Speed and others\nsetting,value,default\nspeed,2,1\nroute_repeats,,1\n"),
    ],
)
def test_sound_files_get_no_warning(tmp_path, name, text):
    slip = "refused|like rows|split the|header's|not read|cut short|stands alone|NUL|ends after"
    assert not re.search(slip, said(tmp_path, name, text))


@pytest.mark.parametrize("save", [save_csv, save_xlsx])
def test_a_repeated_header_is_skipped(tmp_path, save):
    sheets = grids()
    sheets["customers"][2:2] = [[], ["ID", "Lat", "Lon", "Demand"]]
    network = files.read(save(tmp_path / "net", sheets))
    assert network.tables == TABLES
    assert ["row 4: this repeats the header" in text for text in network.warnings] == [True]


def test_no_cut_of_a_file_passes_in_silence_except_between_rows(tmp_path):
    text = SITES + "\nN,36.25,51.25,5000,260\nS,36.75,51.75,4000,240\n"
    for end in range(text.index("S,") + 1, len(text) - 1):
        assert "sites.csv, row 3" in said(tmp_path, "sites", text[:end])


def test_the_files_of_other_models_get_the_same_care(tmp_path):
    files.write(files.read("example:green-closed-loop"), tmp_path / "net")
    file = tmp_path / "net" / "fleets.csv"
    *rows, last = file.read_text("utf-8").splitlines()
    file.write_text("\n".join([*rows, last.rpartition(",")[0]]), "utf-8")
    assert f"fleets.csv, row {len(rows) + 1}: has 2 of" in files.read(tmp_path / "net").warnings[0]


@pytest.mark.parametrize(
    ("case", "message"),
    [
        ("stray-quotes", "customers.csv, lines 2 to 4: these look like rows"),
        (
            "unquoted-thousands",
            "(cell D2): is read as 1, but a comma may have split",
        ),
        ("cut-short", "sites.csv, row 3: has 4 of the header's 5 cells, so the file may be cut"),
    ],
)
def test_known_slips(data, case, message):
    assert any(message in text for text in files.read(data / "cases/tables" / case).warnings)


def strict(file):
    with zipfile.ZipFile(file) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(file, "w") as archive:
        for name, part in parts.items():
            for word in (b"spreadsheetml", b"officeDocument", b"drawingml"):
                usual = b"schemas.openxmlformats.org/%s/2006/" % word
                part = part.replace(usual, b"purl.oclc.org/ooxml/%s/" % word)
            archive.writestr(name, part.replace(b"<workbook ", b'<workbook conformance="strict" '))
    return file


def test_strict_open_xml(tmp_path):
    assert files.read(strict(save_xlsx(tmp_path / "net", grids()))).tables == TABLES
    text = "http://purl.oclc.org/ooxml/spreadsheetml/main"
    network = files.read(strict(save_xlsx(tmp_path / "net", grids(customers_A2=text))))
    assert network.retailer_ids[0] == text
    dated = grids(customers_D2=datetime.date(2031, 5, 3))
    file = strict(save_xlsx(tmp_path / "net", dated, lambda book: setattr(book, "iso_dates", True)))
    with pytest.raises(InputError, match=r"\(cell D2\): holds the date or time 2031-05-03"):
        files.read(file)


def test_a_known_strict_workbook(data):
    network = files.read(data / "cases/tables/strict.xlsx")
    with zipfile.ZipFile(data / "cases/tables/strict.xlsx") as archive:
        rows = [archive.read(f"xl/worksheets/sheet{n}.xml").count(b"<row ") - 1 for n in (2, 3, 4)]
    assert [len(network.retailer_ids), len(network.sites), len(network.vehicles)] == rows
