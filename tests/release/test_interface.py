"""What users' scripts rely on stays as it was in release 0.1.0.

The interface is described as short facts about each subject. Every fact in ``interface.json`` must
still hold, so an addition passes, and a removal, a new name or another default fails.

To pin additions too: ``python tests/release/test_interface.py``.
"""

import dataclasses
import inspect
import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

import depotcut

PINS = Path(__file__).with_name("interface.json")
STORED = Path(__file__).with_name("stored")
NETWORK, RESULT = STORED / "network.json", STORED / "result.json"

#: The other attributes of a network are the solver's own.
NETWORK_MEMBERS = {
    *("from_tables", "with_settings", "name", "settings", "tables", "warnings", "units"),
    *("retailer_ids", "supplier_ids", "product_ids", "sites", "vehicles"),
}
#: Users build or unpack these, so the order of their fields counts.
CONSTRUCTED = {"Centre", "Plan", "Route", "CrispRows", "RobustModel"}
#: The help of these flags begins with their choices.
WITH_CHOICES = {"--format", "--method", "--methods", "--objective", "--objectives", "--solver"}

RUN_COMMAND = "import runpy; runpy.run_module('depotcut', run_name='__main__')"
#: Makes the command print its arguments in place of parsing any.
PRINT_ARGUMENTS = """
import argparse, json, os

def describe(parser):
    return [
        [a.option_strings, a.nargs, repr(a.default), a.required, type(a).__name__, a.help]
        for a in parser._actions
        if a.dest != "help"
    ]

def show(parser, *_):
    (commands,) = [a.choices for a in parser._actions if a.nargs == argparse.PARSER]
    parsers = {"depotcut": parser} | {f"depotcut {name}": p for name, p in commands.items()}
    print(json.dumps({name: describe(p) for name, p in parsers.items()}), flush=True)
    os._exit(0)

argparse.ArgumentParser.parse_known_args = show
"""
#: Makes the reading of a JSON file raise an exception.
RAISE_ON_READING = """
import json

def decode(*_, **__):
    raise {}

json.JSONDecoder.decode = decode
"""


def command(folder, *words, prelude=""):
    line = [sys.executable, "-c", f"{prelude}\n{RUN_COMMAND}", *map(str, words)]
    return subprocess.run(line, cwd=folder, capture_output=True, text=True, timeout=900)


def signature_facts(function):
    """Each parameter with its default, and its place if it may be given without its name."""
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    required = []
    for place, p in enumerate(parameters):
        default = p.default.__name__ if inspect.isfunction(p.default) else p.default
        text = str(p.replace(annotation=p.empty, default=default))
        if p.kind in (p.VAR_POSITIONAL, p.VAR_KEYWORD):
            yield text
            continue
        if p.default is p.empty:
            required.append(p.name)
        if p.kind is not p.POSITIONAL_ONLY:
            yield text
        if p.kind is not p.KEYWORD_ONLY:
            yield f"{place}: {p.name}"
    yield f"requires ({', '.join(required)})"


def members_of(kind):
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    names = {*dir(kind), *(field.name for field in fields)} - {*dir(ValueError), *dir(tuple), "of"}
    if kind is depotcut.Network:
        names &= NETWORK_MEMBERS
    return sorted(name for name in names if not name.startswith("_"))


def class_facts(subject, kind):
    members = members_of(kind)
    bases = (ValueError, tuple, depotcut.Result)
    facts = {subject: [*members, *(f"is a {b.__name__}" for b in bases if b in kind.__mro__[1:])]}
    if kind.__name__ in CONSTRUCTED:
        facts[f"{subject}()"] = list(signature_facts(kind))
    for name in members:
        member = getattr(kind, name, None)
        if inspect.isfunction(member) or inspect.ismethod(member):
            facts[f"{subject}.{name}()"] = list(signature_facts(member))
    return facts


def python_facts(_folder):
    facts = {}
    for module in (depotcut, depotcut.fuzzy):
        facts[module.__name__] = list(module.__all__)
        for name in module.__all__:
            subject, thing = f"{module.__name__}.{name}", getattr(module, name)
            if inspect.isclass(thing):
                facts |= class_facts(subject, thing)
            elif callable(thing):
                facts[f"{subject}()"] = list(signature_facts(thing))
    settings = depotcut.read(NETWORK).settings
    facts["network.settings"] = members_of(type(settings))
    return facts


def choices_in(text):
    """The single words in a list such as ``a, b or c, or another's (default: a)``."""
    entries = re.split(r",? or |, ", text.partition(" (default")[0])
    return [entry for entry in entries if re.fullmatch(r"[a-z0-9-]+", entry)]


def argument_facts(arguments):
    positional = [nargs or 1 for flags, nargs, *_ in arguments if not flags]
    required = [flags[0] for flags, _, _, needed, *_ in arguments if flags and needed]
    yield f"takes {positional}, requires {required}"
    for flags, nargs, default, _, action, text in arguments:
        for flag in flags:
            yield f"{flag}={default}"
            if nargs is not None:
                yield f"{flag} takes {nargs}"
            if "Append" in action or "Extend" in action:
                yield f"{flag} repeats"
            if flag in WITH_CHOICES and "such as" not in text:
                yield from (f"{flag} {choice}" for choice in choices_in(text))


def command_facts(folder):
    parsers = json.loads(command(folder, prelude=PRINT_ARGUMENTS).stdout)
    return {name: list(argument_facts(arguments)) for name, arguments in parsers.items()}


def keys_in(subject, part, facts):
    """Add the keys of every object in a document. A list's entries share one subject."""
    if isinstance(part, list):
        for entry in part:
            keys_in(subject, entry, facts)
    elif isinstance(part, dict) and part:
        facts[subject] = sorted({*facts.get(subject, ()), *part})
        for key in sorted(part.keys() - {"versions"}):
            keys_in(f"{subject}/{key}", part[key], facts)


def file_facts(folder):
    network, options = depotcut.read(NETWORK), {"workers": 1, "solver": "highs"}
    result = depotcut.solve(network, **options)
    written = {
        "result.json": result,
        "bounds.json": depotcut.bound(network, method="routes", **options),
        "front.json": depotcut.pareto(network, points=2, **options),
        "sweep.json": depotcut.sweep(network, {"demand": ["-20%"]}, **options),
        "compare.json": depotcut.compare(network, result, baseline=RESULT),
        "simulation.json": depotcut.simulate(network, RESULT, draws=10),
    }
    for name, content in written.items():
        content.write(folder / name)
    command(folder, "check", NETWORK, "result.json", "--output", "checked.json")
    facts = {"result.options": members_of(type(result.options))}
    for name in (*written, "checked.json"):
        keys_in(name, json.loads((folder / name).read_text()), facts)
    return facts


PARTS = {"python": python_facts, "commands": command_facts, "files": file_facts}


@pytest.mark.parametrize("part", PARTS)
def test_every_pinned_fact_holds(part, tmp_path):
    present = PARTS[part](tmp_path)
    lost = [
        f"{subject}: {fact}"
        for subject, facts in json.loads(PINS.read_text())[part].items()
        for fact in facts
        if fact not in present.get(subject, ())
    ]
    assert not lost, "no longer true:\n" + "\n".join(lost)


def test_the_version_and_the_fuzzy_module_can_be_imported():
    from depotcut import __version__, fuzzy
    from depotcut.fuzzy import possibility

    assert possibility is fuzzy.possibility
    assert isinstance(__version__, str)


@pytest.fixture
def inputs(tmp_path):
    network, result = json.loads(NETWORK.read_text()), json.loads(RESULT.read_text())
    network["vehicles"] = [{"id": "cart", "capacity": 1}]
    result["plan"]["routes"].pop()
    (tmp_path / "overloaded.json").write_text(json.dumps(network))
    (tmp_path / "unserved.json").write_text(json.dumps(result))
    (tmp_path / "unbounded.lp").write_text(
        "Minimize\n cost: y - x\nSubject To\n link: x - y >= 0\nBinary\n y\nEnd\n"
    )
    return tmp_path


ALONE = ("--workers", 1, "--solver", "highs")
EXITS = {
    "passed": (0, ["check", NETWORK, RESULT]),
    "violations": (1, ["check", NETWORK, "unserved.json"]),
    "bad-input": (2, ["solve", "absent.json"]),
    "bad-usage": (2, ["solve", NETWORK, "--no-such-flag"]),
    "infeasible": (3, ["solve", "overloaded.json", *ALONE]),
    "no-plan": (4, ["solve", NETWORK, "--time-limit", 1e-6, *ALONE]),
    "unbounded": (5, ["decompose", "unbounded.lp", "--master", "y", *ALONE]),
}


@pytest.mark.parametrize(("code", "words"), EXITS.values(), ids=EXITS)
def test_exit_codes(code, words, inputs):
    ended = command(inputs, *words)
    assert ended.returncode == code, ended.stdout + ended.stderr
    assert "Traceback" not in ended.stderr


@pytest.mark.parametrize(("code", "error"), [(70, "RuntimeError"), (130, "KeyboardInterrupt")])
def test_exit_codes_of_a_fault_and_an_interrupt(code, error, tmp_path):
    ended = command(tmp_path, "check", NETWORK, RESULT, prelude=RAISE_ON_READING.format(error))
    assert ended.returncode == code, ended.stderr


def record():
    """Write the pins, with a line for each subject."""
    parts = []
    with tempfile.TemporaryDirectory() as folder:
        for part, describe in PARTS.items():
            facts = describe(Path(folder))
            lines = [f'  "{subject}": {json.dumps(own)}' for subject, own in facts.items()]
            parts.append(f'"{part}": {{\n' + ",\n".join(lines) + "}")
    PINS.write_text("{\n" + ",\n".join(parts) + "\n}\n")


if __name__ == "__main__":
    record()
