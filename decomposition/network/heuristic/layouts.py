"""How the annealing kernel takes a plan from a layout, and gives one back."""

from decomposition.network.heuristic import centres, routes
from decomposition.network.heuristic.centres import DC
from decomposition.network.heuristic.ruin_recreate import loosen
from decomposition.network.heuristic.state import Layout, State
from subproblems.network.problem import Problem
from subproblems.runtime.compiled import internal


@internal
def load(p: Problem, s: State, layout: Layout) -> None:
    """Take over what a layout has decided at usable sites, and leave the rest loose."""
    retailers = p.visit.shape[1]
    for j in range(len(s.usable)):
        if layout.supplier[j] >= 0 and p.supply_ok[j, layout.supplier[j]]:
            centres.set_supplier(p, s, j, layout.supplier[j])
    for c in range(2 if p.has_returns else 1):
        for j in range(len(s.usable)):
            if s.usable[j]:
                centres.set_level(p, s, c, j, layout.level[c, j])
        for k in range(retailers):
            if layout.site_of[c, k] >= 0 and s.usable[layout.site_of[c, k]]:
                centres.assign(p, s, c, k, layout.site_of[c, k])
            else:
                loosen(s, c, k)
    for t in range(len(s.end)):
        r, v = -1, -1
        for i in range(retailers + 1):
            k = layout.order[t, i] if i < retailers else -1
            if k < 0 or layout.vehicle[t, i] >= 0:
                if r >= 0:
                    routes.refresh(p, s, r, v)
                if k < 0:
                    break
                r, v = -1, layout.vehicle[t, i]
            if s.site_of[DC, k] >= 0:
                if r < 0:
                    r = routes.new_route(p, s, t, s.site_of[DC, k])
                s.stops[r, s.size[r]] = k
                s.size[r] += 1
        for k in range(retailers):
            if p.visit[t, k] and s.route_of[t, k] < 0:
                loosen(s, DC, k)


@internal
def store(p: Problem, s: State, layout: Layout) -> None:
    """Write the present plan into a layout."""
    retailers = p.visit.shape[1]
    for c in range(2):
        for j in range(len(s.usable)):
            layout.level[c, j], layout.supplier[j] = s.level[c, j], s.supplier[j]
        for k in range(retailers):
            layout.site_of[c, k] = s.site_of[c, k]
    for t in range(len(s.end)):
        at = 0
        for r in range(t * retailers, s.end[t]):
            for i in range(s.size[r]):
                layout.order[t, at] = s.stops[r, i]
                layout.vehicle[t, at] = -1 if i else s.vehicle[r]
                at += 1
        for i in range(at, retailers):
            layout.order[t, i] = layout.vehicle[t, i] = -1
