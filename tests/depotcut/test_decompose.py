"""A user's own model, from gurobipy and from files."""

import json

import gurobipy as gp
import pytest

import depotcut
from depotcut.cli import main
from support.blocks import direct, random_program

# Taking a and c gives 10 + 7 + 1.5 + 3, and b in place of c only 18.5.
KNAPSACK = """Maximize
 obj: 10a+4b+7c+0.5x+3
Subject To
 weight: 5a+4b+3c<=9
 rest: x-3a<=0
Bounds
 x free
Binary
 a b c
End
"""


def as_gurobi(own):
    model = gp.Model(own.name, env=gp.Env(params={"OutputFlag": 0}))
    kinds = ["I" if whole else "C" for whole in own.integer]
    x = model.addVars(len(kinds), lb=own.lower, ub=own.upper, obj=own.cost, vtype=kinds, name="x")
    model.ObjCon, model.ModelSense = own.constant, -1 if own.maximise else 1
    for i, name in enumerate(own.constraints):
        entries = zip(own.value[own.row == i], own.column[own.row == i], strict=True)
        level = gp.LinExpr([(value, x[j]) for value, j in entries])
        for sense, side in (("<", own.most[i]), (">", own.least[i])):
            if abs(side) < 1e20:
                model.addLConstr(
                    level, sense, side, f"{name}_{'most' if sense == '<' else 'least'}"
                )
    return model, x


def assert_agrees(result, truth, seed):
    if isinstance(truth, str):
        assert result.status == truth, seed
    else:
        assert result.status == "optimal", seed
        assert result.value == pytest.approx(truth, rel=1e-5, abs=1e-5), seed


@pytest.mark.parametrize("form", ["gurobipy", "mps", "lp"])
def test_agrees_with_a_direct_solve(form, tmp_path):
    for seed in range(200 + 12 * len(form), 212 + 12 * len(form)):
        own, master, linking = random_program(seed)
        given, x = as_gurobi(own)
        if form != "gurobipy":
            given.write(str(file := tmp_path / f"{seed}.{form}"))
            given = file
        chosen = [x[j] if form == "gurobipy" else f"x[{j}]" for j in master.nonzero()[0]]
        assert_agrees(depotcut.decompose(given, master=chosen, workers=1), direct(own), seed)
        if linking.any():
            assert_agrees(depotcut.decompose(given, relax="link*", workers=1), direct(own), seed)


def test_the_command_maximises_reports_and_checks(tmp_path):
    file, output = tmp_path / "knapsack.lp", tmp_path / "result.json"
    file.write_text(KNAPSACK, "utf-16")
    report = ["--report", str(tmp_path / "report.html")]
    assert main(["decompose", str(file), "--output", str(output), *report]) == 0
    result = json.loads(output.read_text())
    assert (result["objective"], result["value"]) == ("maximum", pytest.approx(21.5))
    assert result["bound"] >= 21.5 - 1e-9
    assert main(["check", str(file), str(output)]) == 0
    result["plan"]["variables"] = [{"name": name, "value": 1} for name in "abc"]
    output.write_text(json.dumps(result))
    assert main(["check", str(file), str(output)]) == 1


@pytest.mark.parametrize(
    ("old", "new", "flags", "code", "message"),
    [
        ("x-3a<=0", "x-3a>=0", [], 5, "unbounded"),
        ("<=9", "<=-1", [], 3, "infeasible"),
        ("", "", ["--master", "aa"], 2, "no variable is called 'aa'"),
        ("", "", ["--method", "lagrangian"], 2, "rows to relax"),
        ("<=9", "<= <= ", [], 2, "not a valid LP file"),
        ("+3\n", "+ [ x^2 ] / 2\n", [], 2, "quadratic"),
        (KNAPSACK, "", [], 2, "model.lp"),
    ],
)
def test_other_endings_are_explained(old, new, flags, code, message, tmp_path, capsys):
    (file := tmp_path / "model.lp").write_text(KNAPSACK.replace(old, new) if old else KNAPSACK)
    assert main(["decompose", str(file), *flags, "--output", str(tmp_path / "out.json")]) == code
    assert message in "".join(capsys.readouterr())


def test_a_gurobi_model_that_is_not_linear_is_refused():
    model, x = as_gurobi(random_program(0)[0])
    model.addGenConstrAbs(x[0], x[1])
    with pytest.raises(depotcut.InputError, match="general constraints"):
        depotcut.decompose(model)
