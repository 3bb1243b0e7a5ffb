"""Seeded models with awkward names and bounds are read as Gurobi and SCIP read them."""

import gzip
import math
import random
from dataclasses import replace

import pytest

from instances.core.errors import InputError
from subproblems.engines.model_files import from_gurobi, read_model

gp = pytest.importorskip("gurobipy")
scip = pytest.importorskip("pyscipopt")

NAMES = [
    *("NAME", "name", "RHS", "ROWS", "BOUNDS", "RANGES", "COLUMNS", "ENDATA", "OBJSENSE", "MARKER"),
    *("MAX", "SOS", "N", "UP", "e1", "E12", "e", "inflow", "nano", "x[1,-2]", "y(a,_b)", "a.b"),
    *("end", "bin", "gen", "st", "free", "inf", "min", "bound", "semi", "integer", "user", "lazy"),
    *("subject", "to", "7", "1e3", "2x", "north-east", "été", "$x", "Generals", "Binaries"),
]
BOUNDS = [(0, math.inf), (-math.inf, math.inf), (-math.inf, -2), (-5, -1), (0, 7), (3, 3), (0, 1)]
BOUNDS += [(2, math.inf), (-math.inf, 4), (0, 0), (-3, math.inf)]


@pytest.fixture(scope="module")
def env():
    with gp.Env(params={"OutputFlag": 0}) as env:
        yield env


def drawn(seed, env, names=NAMES):
    rng, model = random.Random(seed), gp.Model(env=env)
    variables = []
    for name in rng.sample(names, rng.randint(1, 9)):
        kind = rng.choice("CCIB")
        lower, upper = rng.choice([(0, 1), (0, 1), (1, 1), (0, 0)] if kind == "B" else BOUNDS)
        variables.append(model.addVar(lower, upper, rng.choice([0, 1, -1, 2.5, 1e-5]), kind, name))
    for name in rng.sample(names, rng.randint(0, 6)):
        some = rng.sample(variables, rng.randint(0, len(variables)))
        terms = gp.LinExpr([rng.choice([1, -1, 3, -0.25, 1e-10, 1e7]) for _ in some], some)
        row = model.addLConstr(terms, rng.choice("<>="), rng.randint(-4, 4), name)
        row.Lazy = rng.choice([0, 0, 0, 1, 3, -1])
    model.ObjCon, model.ModelSense = rng.choice([0, 0, 3, -1.5]), rng.choice([1, -1])
    model.update()
    return model


def meaning(model):
    """What a ``UserMip`` says, by name. Gurobi writes a constant as a variable that must be 1."""
    columns = zip(model.cost, model.lower, model.upper, model.integer, strict=True)
    variables = dict(zip(model.variables, columns, strict=True))
    constant = model.constant + variables.pop("Constant", [0])[0]
    sides = zip(model.constraints, model.least, model.most, strict=True)
    rows = {name: (least, most, {}) for name, least, most in sides}
    for i, j, value in zip(model.row, model.column, model.value, strict=True):
        rows[model.constraints[i]][2][model.variables[j]] = value
    return model.maximise, constant, variables, rows


def scip_meaning(file):
    model = scip.Model()
    model.hideOutput()
    model.readProblem(str(file))

    def bound(x):
        return math.copysign(math.inf, x) if abs(x) >= 1e20 else x

    variables = {
        v.name: (
            *(v.getObj(), bound(v.getLbOriginal()), bound(v.getUbOriginal())),
            v.vtype() != "CONTINUOUS",
        )
        for v in model.getVars()
    }
    rows = {
        c.name: (bound(model.getLhs(c)), bound(model.getRhs(c)), model.getValsLinear(c))
        for c in model.getConss()
    }
    return model.getObjectiveSense() == "maximize", model.getObjoffset(), variables, rows


@pytest.mark.parametrize("suffix", ["mps", "lp", "mps.gz"])
def test_a_model_that_gurobi_wrote_comes_back(suffix, env, tmp_path):
    # An LP file cannot tell a name from a number.
    names = [name for name in NAMES if suffix != "lp" or not name[0].isdigit()]
    for seed in range(20 if suffix.endswith("gz") else 200):
        with drawn(seed, env, names) as model:
            model.write(str(file := tmp_path / f"model.{suffix.removesuffix('.gz')}"))
            if suffix.endswith("gz"):
                (packed := tmp_path / f"model.{suffix}").write_bytes(
                    gzip.compress(file.read_bytes())
                )
                file = packed
            read = read_model(file)
            assert meaning(read) == meaning(from_gurobi(model)), seed
            assert (read.name, read.warnings) == ("model", ())


def written_mps(seed, spaced):
    """A file in the fixed format, with the parts that Gurobi never writes."""
    rng = random.Random(seed)
    names = ["x", "e1", "inf", "free", "7", "NAME", "RHS", "RANGES", *["a b", "c 1"] * spaced]
    rows, columns = rng.sample(names, 4), rng.sample(names, 5)

    def line(kind, first, second="", value=""):
        return f" {kind:2} {first:8}  {second:8}  {value!s:>12}".rstrip()

    lines = ["NAME          drawn", "OBJSENSE", f"    {rng.choice(['MAX', 'MIN'])}", "ROWS"]
    lines += [line("N", "cost"), *(line(rng.choice("LGE"), row) for row in rows)]
    lines += [line("N", "spare"), "COLUMNS"]
    for name in columns:
        entries = [line("", name, row, rng.randint(1, 9)) for row in ("cost", *rows[:3], "spare")]
        marks = [f"    M         'MARKER'                 '{end}'" for end in ("INTORG", "INTEND")]
        lines += [marks[0], *entries, marks[1]] if rng.random() < 0.4 else entries
    lines += ["RHS", *(line("", "B", row, rng.randint(-9, 9)) for row in ("cost", *rows[1:]))]
    lines += ["RANGES", *(line("", "R", row, rng.choice([-3, 2])) for row in rows[:2]), "BOUNDS"]
    kinds = ["", "UP 4", "LO 2", "LO -6,UP -2", "MI,UP -2", "FR", "BV", "FX 3", "LI 1,UI 5", "PL"]
    for name in columns:
        for kind, *value in map(str.split, filter(None, rng.choice(kinds).split(","))):
            lines.append(line(kind, "BND", name, *value))
    return "\n".join([*lines, "ENDATA", ""])


@pytest.mark.parametrize("spaced", [False, True])
def test_ranges_bounds_and_free_rows_are_read_as_scip_reads_them(spaced, tmp_path):
    for seed in range(25):
        text = written_mps(seed, spaced)
        (file := tmp_path / "model.mps").write_text(text)
        (twin := tmp_path / "twin.mps").write_text(text.replace("a b", "a_b").replace("c 1", "c_1"))
        model = read_model(file)
        joined = {
            part: tuple(name.replace(" ", "_") for name in getattr(model, part))
            for part in ("variables", "constraints")
        }
        assert meaning(replace(model, **joined)) == scip_meaning(twin), seed
        assert "the other N rows have no effect: spare" in model.warnings[0]


FEATURES = {
    "quadratic objective": lambda m, x, b: m.setObjective(x * x),
    "quadratic constraints": lambda m, x, b: m.addConstr(x * b <= 1),
    "SOS": lambda m, x, b: m.addSOS(1, [x, b]),
    "indicator|general": lambda m, x, b: m.addConstr((b == 1) >> (x <= 1)),
    "general constraints": lambda m, x, b: m.addGenConstrMax(x, [b], 0.5),
    "semi-continuous": lambda m, x, b: x.setAttr("VType", "S"),
    "semi-continuous variables": lambda m, x, b: x.setAttr("VType", "N"),
    "piecewise": lambda m, x, b: m.setPWLObj(x, [0, 1, 2], [0, 2, 3]),
    "several objectives": lambda m, x, b: (m.setObjectiveN(x + 0, 0), m.setObjectiveN(b + 0, 1)),
    "scenarios": lambda m, x, b: m.setAttr("NumScenarios", 2),
}


@pytest.mark.parametrize("feature", FEATURES)
def test_what_cannot_be_represented_is_refused_by_name(feature, env, tmp_path):
    with gp.Model(env=env) as model:
        x, b = model.addVar(1, 5, 1, name="x"), model.addVar(vtype="B", name="b")
        model.addConstr(x + b >= 1)
        FEATURES[feature](model, x, b)
        message = f"the model has (an? )?({feature})"
        with pytest.raises(InputError, match=message):
            from_gurobi(model)
        for suffix in ("mps", "lp"):
            model.write(str(file := tmp_path / f"model.{suffix}"))
            with pytest.raises(InputError, match=message):
                read_model(file)


@pytest.mark.parametrize("name", ["-a", "2x", "a\\b"])
def test_a_name_that_no_lp_file_can_hold_does_not_pass_in_silence(name, env, tmp_path):
    with gp.Model(env=env) as model:
        model.addVar(obj=1, name=name)
        model.write(str(file := tmp_path / "model.lp"))
    assert "write the model as MPS" in read_model(file).warnings[0]
