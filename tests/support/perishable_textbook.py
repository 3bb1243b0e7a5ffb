"""The perishable reverse model as one would first write it: big-Ms, and no valid inequality."""

import itertools
import math

from pyscipopt import Model, quicksum

#: Above any amount, and any time, in a tiny network.
MUCH, LONG = 5000, 50


def textbook_optimum(net, objective):
    """Sales may be lost in ``net``, and all its lanes exist."""
    model, cost = Model(), []
    model.hideOutput()
    model.setParam("numerics/feastol", 1e-8)

    def variable(price=0.0, most=None, binary=False):
        x = model.addVar(vtype="B" if binary else "C", ub=None if most == math.inf else most)
        cost.append(float(price) * x)
        return x

    def cells(*keys):
        return list(itertools.product(*(range(len(net.ids[key])) for key in keys)))

    def total(family, *pattern, weight=lambda *_: 1.0):
        """The sum over the indices that the pattern leaves as None."""
        return quicksum(
            float(weight(*at)) * x
            for at, x in family.items()
            if all(p in (None, i) for p, i in zip(pattern, at, strict=True))
        )

    add, shops, fleet, _ = model.addCons, net.retailers, net.fleet, None
    opened = {
        kind: [variable(price, binary=True) for price in centres.fixed_cost]
        for kind, centres in net.centres.items()
    }
    home = {at: variable(fleet.fixed_cost[at[0]], binary=True) for at in cells("vehicle", "plant")}
    for v, b in home:
        add(home[v, b] <= opened["plant"][b])
        add(total(home, v, _) <= 1)
    visit = _route(model, net, variable, home)

    ship, rate = {}, shops.return_rate
    for v, b, m, k, t in cells("vehicle", "plant", "retailer", "product", "period"):
        sorting = rate[m, k, t] * net.centres["plant"].unit_cost[b, k, t]
        x = ship[v, b, m, k, t] = variable(net.production_cost[b, k, t] + sorting)
        add(x <= MUCH * home[v, b])
        add(x <= MUCH * visit[v, m, t])
    for v, t in cells("vehicle", "period"):
        add(total(ship, v, _, _, _, t, weight=lambda *at: net.volume[at[3]]) <= fleet.capacity[v])

    shelves = cells("retailer", "product", "period")
    lost = {at: variable(shops.lost_sale_cost[at], shops.demand[at]) for at in shelves}
    stock = {at: variable(shops.holding_cost[at]) for at in shelves}
    for m, k, t in shelves:
        kept = (1 - rate[m, k, t]) * total(ship, _, _, m, k, t) + stock.get((m, k, t - 1), 0)
        add(kept + lost[m, k, t] - stock[m, k, t] == shops.demand[m, k, t])
        soon = [at for at in shelves if at[:2] == (m, k) and 0 < at[2] - t <= net.shelf_life[k]]
        add(stock[m, k, t] <= quicksum(shops.demand[at] - lost[at] for at in soon))

    def flows(leg, *keys, extra):
        return {at: variable(net.lanes[leg].cost[at] + extra(*at)) for at in cells(*keys, "period")}

    buy = flows(
        "supply", "supplier", "plant", "material", extra=lambda s, b, *at: net.supply.price[s, *at]
    )
    feed = flows(
        "feed", "drying", "market", "feed", extra=lambda i, n, k, t: -net.markets.price[n, t]
    )
    sent = {
        kind: flows(kind, "plant", kind, "product", extra=lambda b, *at, c=centres: c.unit_cost[at])
        for kind, centres in net.centres.items()
        if kind != "plant"
    }
    level = {
        at: variable(net.machines.fixed_cost[at], binary=True)
        for at in cells("plant", "product", "level")
    }
    for s, r, t in cells("supplier", "material", "period"):
        order = variable(net.supply.order_cost[s, r, t], binary=True)
        add(total(buy, s, _, r, t) <= net.supply.capacity[s, r, t] * order)
    for b, r, t in cells("plant", "material", "period"):
        needed = total(ship, _, b, _, _, t, weight=lambda *at, r=r: net.recipe[r, at[3]])
        add(total(buy, _, b, r, t) >= needed)
    for b, k, t in cells("plant", "product", "period"):
        made, share = total(ship, _, b, _, k, t), net.drying_share[b, k, t]
        add(total(level, b, k, _) <= opened["plant"][b])
        add(made <= total(level, b, k, _, weight=lambda *at: net.machines.capacity[at]))
        add(made >= total(level, b, k, _, weight=lambda *at: net.machines.least[at]))
        back = total(ship, _, b, _, k, t, weight=lambda *at: rate[at[2:]])
        add(total(sent["drying"], b, _, k, t) == share * back)
        add(total(sent["disposal"], b, _, k, t) == (1 - share) * back)
    for b, t in cells("plant", "period"):
        back = total(ship, _, b, _, _, t, weight=lambda *at: rate[at[2:]] * net.volume[at[3]])
        add(back <= net.centres["plant"].capacity[b, t])
    for kind, family in sent.items():
        for c, t in cells(kind, "period"):
            volume = total(family, _, c, _, t, weight=lambda *at: net.volume[at[2]])
            add(volume <= net.centres[kind].capacity[c, t] * opened[kind][c])
    for i, t in cells("drying", "period"):
        dried = total(sent["drying"], _, i, _, t, weight=lambda *at: net.feed_weight[at[2]])
        add(total(feed, i, _, _, t) == dried)
    for n, t in cells("market", "period"):
        add(total(feed, _, n, _, t) <= net.markets.capacity[n, t])
    model.setObjective(quicksum(cost if objective == "cost" else lost.values()))
    model.optimize()
    assert model.getStatus() == "optimal"
    return model.getObjVal()


def _route(model, net, variable, home):
    """Each vehicle picks one whole route in a period. Gives the visits."""
    fleet, shops, add = net.fleet, net.retailers, model.addCons
    (vehicles, count), plants = fleet.service.shape, len(net.ids["plant"])
    orders = [o for n in range(count) for o in itertools.permutations(range(count), n + 1)]
    visit, start = {}, {}
    for v, t in itertools.product(range(vehicles), range(len(net.ids["period"]))):
        price, picks = fleet.fuel_use[v] * (fleet.fuel_price + fleet.emission_cost), []
        for m in range(count):
            start[v, m, t] = variable()
            add(start[v, m, t] >= shops.earliest[m, t])
            if math.isfinite(shops.latest[m, t]):
                cost = shops.late_cost[m, t]
                late = variable(cost) if math.isfinite(cost) else 0
                add(start[v, m, t] - late <= shops.latest[m, t])
        for b, order in itertools.product(range(plants), orders):
            legs = list(itertools.pairwise([b, *(plants + m for m in order), b]))
            pick = variable(price * sum(fleet.distance[leg] for leg in legs), binary=True)
            picks.append((order, pick))
            add(pick <= home[v, b])
            done = [0, *(start[v, m, t] + fleet.service[v, m] for m in order)]
            due = [*(start[v, m, t] for m in order), min(fleet.return_by, LONG / 2)]
            for leg, left, by in zip(legs, done, due, strict=True):
                add(left + fleet.drive[v][leg] - by - LONG * (1 - pick) <= 0)
        add(quicksum(pick for _, pick in picks) <= 1)
        for m in range(count):
            visit[v, m, t] = quicksum(pick for order, pick in picks if m in order)
    for v, m, t in start:
        for w in range(v):
            first, absent = variable(binary=True), 2 - visit[v, m, t] - visit[w, m, t]
            for a, b, off in ((v, w, 1 - first), (w, v, first)):
                add(start[a, m, t] + fleet.service[a, m] <= start[b, m, t] + LONG * (off + absent))
    return visit
