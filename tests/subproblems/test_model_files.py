"""MPS and LP files are read as their authors meant them, or refused."""

import gzip
import re
from math import inf

import pytest

from instances.core.errors import InputError
from subproblems.engines.model_files import read_model

MPS = """NAME small
ROWS
 N obj
 L c
COLUMNS
 x obj 1 c 2
 y obj 3 c 4
RHS
 rhs c 5
ENDATA
"""


def read(tmp_path, text, suffix="mps"):
    (file := tmp_path / f"model.{suffix}").write_text(text)
    return read_model(file)


@pytest.mark.parametrize(
    ("head", "maximise"),
    [
        ("NAME small", False),
        ("NAME small\nOBJSENSE MAXIMIZE", True),
        ("NAME small\nOBJSENSE\nMAX", True),
        ("OBJSENSE\n  max\nNAME small", True),
        ("*SENSE:Maximize\nNAME small", True),
        ("*SENSE:Maximize\nNAME small\nOBJSENSE\n MIN", False),
    ],
)
def test_every_way_to_state_the_sense(head, maximise, tmp_path):
    model = read(tmp_path, MPS.replace("NAME small", head))
    assert (model.maximise, model.cost.tolist()) == (maximise, [1, 3])


def test_a_lazy_row_is_a_row(tmp_path):
    model = read(tmp_path, MPS.replace(" L c", "LAZYCONS\n L c"))
    assert (model.constraints, model.most.tolist()) == (("c",), [5])


def test_a_negative_upper_bound_is_read_with_its_lower_one(tmp_path):
    model = read(tmp_path, MPS.replace("ENDATA", "BOUNDS\n UP b x -2\n MI b x\nENDATA"))
    assert (model.lower[0], model.upper[0]) == (-float("inf"), -2)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (" y obj", " x c 9\n y obj", "line 7: column 'x' has two entries in row 'c'"),
        ("RHS", " x c 9\nRHS", "column 'x' are not together"),
        (" L c", " L c\n G c", "two rows are called 'c'"),
        ("ROWS\n N obj", "OBJNAME\n obj\nROWS\n N other\n N obj", "first N row"),
        ("ENDATA", "BOUNDS\n UP b x -2\nENDATA", "negative upper bound"),
        ("ROWS", "OBJSENSE\n UP\nROWS", "MAX or MIN"),
        ("ENDATA", "BOUNDS\n BV b x\n UP b x 5\nENDATA", "line 12: column 'x' is binary"),
        ("ENDATA", "BOUNDS\n UP b x 4\n UP b x 5\nENDATA", "two upper bounds"),
        ("rhs c 5", "rhs d 5", "line 9: the row 'd' is not defined"),
        ("c 4", "c 4,5", "line 7: expected a number, found '4,5'"),
        ("ENDATA", "", "truncated"),
        ("ENDATA", "ENDATA\nNAME q\nQUADOBJ\n x x 2\nENDATA", "quadratic objective"),
    ],
)
def test_what_solvers_read_in_different_ways_is_refused(old, new, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read(tmp_path, MPS.replace(old, new))


def test_names_with_brackets_need_no_spaces_around_them(tmp_path):
    text = "Maximize\n 2x[1]+3x[a,-2] + 4\nSubject To\n c[0]: x[1]+x[a,-2]<=4\nEnd\n"
    model = read(tmp_path, text, "lp")
    assert (model.variables, model.constraints) == (("x[1]", "x[a,-2]"), ("c[0]",))
    assert (model.cost.tolist(), model.constant, model.value.tolist()) == ([2, 3], 4, [1, 1])


def summary(model):
    """The costs, bounds and rows, with the variables' names."""
    rows = [[least, most, {}] for least, most in zip(model.least, model.most, strict=True)]
    for i, j, value in zip(model.row, model.column, model.value, strict=True):
        rows[i][2][model.variables[j]] = value
    columns = zip(model.cost, model.lower, model.upper, model.integer, strict=True)
    return dict(zip(model.variables, columns, strict=True)), rows, model.constant


@pytest.mark.parametrize(
    "text",
    [
        "min 2 X + y + 3 st X + y >= 1 X - y <= 4 bounds X <= 5 general y end",
        "MINIMIZE\n cost: 2X+y+3\nSUBJECT TO:\n a-1: X+y=>1;\n 2: 4>=X-y\n"
        "BOUNDS\n 5>=X\nGEN\n y\nEND",
        "Minimize\nOBJ: 2 X + y + 3\nSubject To\na: X + y >= 1\nb: X\n - y <= 4\nBounds\n X <= 5\n"
        "Generals\ny\nEnd",
        "\\* Pyomo *\\\nmin\no:\n+2 X\n+1 y\n+3\n\ns.t.\n\nc:\n+1 X\n+1 y\n>= 1\n\n"
        "d:\n+1 X\n-1 y\n<= 4\n"
        "bounds\n   0 <= X <= 5\n   0 <= y <= +inf\ngeneral\n  y\nsemi\nend",
        "Minimize\n X + y + 1 + X + 2\nSubject To\n X + y + 2 >= 3\n -inf <= X - y <= 4\nBounds\n"
        " X <= 5\nIntegers\n y\nEnd",
    ],
)
@pytest.mark.parametrize("name", ["x", "inflow", "nan", "free", "bin", "st", "end", "min", "inf"])
def test_layouts_of_an_lp_file_and_names_like_keywords(text, name, tmp_path):
    if "\n" not in text and name in ("st", "end", "min", "bin"):
        name = name + "1"  # only the layout could tell
    model = read(tmp_path, re.sub(r"(?<![A-Z])X", name, text), "lp")
    assert summary(model) == (
        {name: (2, 0, 5, False), "y": (1, 0, inf, True)},
        [[1, inf, {name: 1, "y": 1}], [-inf, 4, {name: 1, "y": -1}]],
        3,
    )
    assert not model.warnings


LP = "Maximize\n obj: x + y\nSubject To\n c: x + y <= 8\nBounds\n x <= 1\nBinaries\nx\ny\nEnd"


@pytest.mark.parametrize("name", ["bin", "end", "general", "bounds"])
def test_pulp_lists_a_variable_with_the_name_of_a_heading(name, tmp_path):
    model = read(tmp_path, re.sub(r"\bx\b", name, LP), "lp")
    assert summary(model)[0] == {name: (1, 0, 1, True), "y": (1, 0, 1, True)}


@pytest.mark.parametrize(
    ("old", "new", "warning"),
    [
        ("x <= 1", "x <= 5", "a binary stays 0 or 1, though Bounds allows more for x"),
        ("x <= 1", "x free", "a binary stays 0 or 1, though Bounds allows more for x"),
        ("x <= 1", "z <= 1", "given for z, which neither"),
        ("\nEnd", "", "may be truncated"),
    ],
)
def test_what_is_legal_but_unlikely_gets_a_warning(old, new, warning, tmp_path):
    model = read(tmp_path, LP.replace(old, new), "lp")
    assert summary(model)[0]["x"] == (1, 0, 1, True)
    assert [warning in line for line in model.warnings] == [True]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("x + y <= 8", "x <= y", "line 4: .* expected a number, found 'y'"),
        ("x + y <= 8", "x <= 8 + y\n - x <= 3", "line 4: .* only a number on the right"),
        ("x + y <= 8", "x y <= 8", "line 4: .* found 'y'"),
        ("x + y <= 8", "x = 1 -> y <= 0", "line 4: the model has indicator constraints"),
        ("x + y <= 8", "1e16 x <= 8", "1e.16 of 'x' in row 'c' is too large"),
        ("End", "End\nGenerals\n z", "line 11: .* nothing after End"),
        ("Subject To", "Minimize\n y\nSubject To", "several objectives"),
        (LP[LP.index(" 8") :], "", "truncated"),
    ],
)
def test_a_faulty_lp_file_is_refused_with_its_line(old, new, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read(tmp_path, LP.replace(old, new), "lp")


def test_a_damaged_gzip_file_is_refused(tmp_path):
    (file := tmp_path / "model.mps.gz").write_bytes(gzip.compress(MPS.encode())[:-12])
    with pytest.raises(InputError, match="gzip file is damaged or truncated"):
        read_model(file)
