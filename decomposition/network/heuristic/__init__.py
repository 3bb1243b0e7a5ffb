"""The heuristic: a feasible plan at once, and better ones for as long as it runs.

A driver asks a ``Search`` for rounds, runs each with ``improve`` on any worker, and hands the
outcomes back. Rounds are budgeted in counted steps, so one worker and a seed repeat exactly.

**The anneal** (``anneal``) is one Numba kernel for every problem. An iteration removes strings of
stops near a retailer, as in Christiaens and Vanden Berghe's SISR, and inserts them again greedily
with blinks. A retailer leaves one period's route, or all periods and its DC, to return where stock,
level and routing costs rise least. Other iterations open, close, move or resize a centre, change a
supplier, move a route to another DC, swap the tails of two routes, copy a period's routes, or run
3-opt on a long route. Vehicles, levels and suppliers are then fitted to the result. Every capacity
is soft, at a penalty that adapts so that it is broken part of the time. A rejected move restores
only the routes that it touched.

Under rules, one evaluator (``limits``) gives a route's time warp and its excess of each resource on
arcs. They are penalised in the same way, as are forbidden links and a wrong number of DCs. A route
may then also change its vehicle at an insertion (``quotes``), swap it, or be dissolved.

Where periods are alike, most anneals first keep the same routes in all of them (``steady``), and
tell the periods apart only at the end.

**The search** (``search``) shares its time among five kinds of round:

- *Screening* (``screen``) ranks sets of sites by a Lagrangian facility-location estimate.
- *Sketching* (``guide``) anneals a small problem of merged retailers without routes, to choose
  levels, suppliers and RCs together.
- *Successive halving* gives each set or sketch a short anneal, and the best third of every rung a
  longer one. It has no top rung, so it needs no time limit.
- *Polishing* anneals the best plan at a lower temperature, with all sites available.
- *Recombination* (``recombine``) solves a set-partitioning MIP over routes met in good plans,
  where there is one period and no pooled stock.
"""

from decomposition.network.heuristic.rounds import improve, repair
from decomposition.network.heuristic.search import Search

__all__ = ["Search", "improve", "repair"]
