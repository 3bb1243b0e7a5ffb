"""A licence with few tokens, around Gurobi's small one; and a model that needs many LPs."""

import os
import threading
from pathlib import Path

import gurobipy
import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from subproblems import engines
from subproblems.engines import gurobi_licence
from subproblems.runtime.deadline import Deadline

Env, Model = gurobipy.Env, gurobipy.Model


class Tokens:
    """Counts environments, and notes two threads that work in one at the same time."""

    def __init__(self, tokens, patch=setattr):
        self.tokens, self.open, self.asked, self.peak, self.clashes = tokens, set(), 0, 0, 0
        self.on_change = lambda: None
        counts, lock = self, threading.Lock()

        class Counted(Env):
            def __init__(self, *args, **named):
                with lock:
                    counts.asked += 1
                    if len(counts.open) >= counts.tokens:
                        raise gurobipy.GurobiError(10009, "Request denied: use limit exceeded")
                    counts.open.add(id(self))
                    counts.peak = max(counts.peak, len(counts.open))
                super().__init__(*args, **named)
                counts.on_change()

            def __exit__(self, *_):
                self.dispose()

            def dispose(self):
                super().dispose()
                counts.open.discard(id(self))
                counts.on_change()

        class Watched(Model):
            def __init__(self, env):
                super().__init__(env=env)
                self._busy = busy.setdefault(id(env), threading.Lock())

            def optimize(self, callback=None):
                def paused(model, where):
                    self._busy.release()
                    callback(model, where)
                    self._enter()

                self._enter()
                try:
                    super().optimize(callback and paused)
                finally:
                    self._busy.release()

            def _enter(self):
                if not self._busy.acquire(blocking=False):
                    counts.clashes += 1
                    self._busy.acquire()

        busy = {}
        patch(gurobipy, "Env", Counted)
        patch(gurobipy, "Model", Watched)
        patch(gurobi_licence, "SMALL_LICENCE", 1)  # so that it passes for a full licence
        gurobi_licence._probed.cache_clear()


def scenarios(path, count, plants=3, markets=2):
    """Write a two-stage model, in which ``build*`` is the first stage, and return its optimum."""
    rng = np.random.default_rng(count)
    fixed, room = rng.integers(200, 400, plants) * count / 4, rng.integers(30, 60, plants)
    price, demand = rng.integers(1, 9, (plants, markets)), rng.integers(5, 35, (count, markets))
    built = np.kron(np.ones((count, 1)), -np.diag(room))
    sent = np.kron(np.eye(count * plants), np.ones(markets))
    got = np.kron(np.eye(count), np.tile(np.eye(markets), plants))
    matrix = np.block([[built, sent], [np.zeros((len(got), plants)), -got]])
    sides = np.append(np.zeros(len(sent)), -demand)
    cost = np.append(fixed, np.tile(price.ravel(), count))
    names = [f"build{j}" if j < plants else f"send{j}" for j in range(len(cost))]

    def terms(row):
        return " ".join(f"{row[j]:+g} {names[j]}" for j in np.flatnonzero(row))

    rows = [f" r{i}: {terms(row)} <= {sides[i]:g}" for i, row in enumerate(matrix)]
    lines = "Minimize", f" obj: {terms(cost)}", "Subject To", *rows, "Binary", *names[:plants]
    path.write_text("\n".join([*lines, "End\n"]))
    first = np.arange(len(cost)) < plants
    within, bounds = LinearConstraint(matrix, ub=sides), Bounds(0, np.where(first, 1, np.inf))
    exact = {"mip_rel_gap": 0}
    return milp(cost, integrality=first, bounds=bounds, constraints=within, options=exact).fun


def small_lp(solver):
    """Its optimum is 3."""
    lp = engines.load(solver).lp()
    lp.add_columns(np.ones(1), np.full(1, 3.0), np.full(1, 9.0))
    return lp


def cached_solve(context, solver):
    """A task that keeps its LP."""
    lp = context.cache.get("lp") or context.cache.setdefault("lp", small_lp(solver))
    return lp.solve(Deadline()).value


def solve_with_tokens(context, parent, tokens, file):
    """A task. Another process gets a licence, and keeps the count of its environments in a file."""
    if os.getpid() != parent:
        if "tokens" not in context.cache:
            context.cache["tokens"] = counts = Tokens(tokens)
            counts.on_change = lambda: Path(file).write_text(str(len(counts.open)))
        Path(file).touch()
    return cached_solve(context, "gurobi")
