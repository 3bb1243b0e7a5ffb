"""The M/M/c queue of return trucks at an RC."""

from subproblems.compiled import kernel


@kernel
def queue_length(trips: float, servers: int, rate: float) -> float:
    """The mean number waiting, Lq, for a stable queue; 0 where there is no queue.

    Erlang's loss probability B comes from its recurrence, which cannot overflow. The probability
    of waiting is B / (1 - u (1 - B)) at utilisation u, and Lq is that times u / (1 - u).
    """
    if servers == 0 or trips <= 0:
        return 0.0
    offered = trips / rate
    loss = 1.0
    for busy in range(1, servers + 1):
        loss = offered * loss / (busy + offered * loss)
        if loss == 0.0:
            break
    use = offered / servers
    return loss / (1.0 - use * (1.0 - loss)) * use / (1.0 - use)


def secant(trips: int, servers: int, rate: float) -> tuple[float, float]:
    """Intercept and slope of the line through Lq at ``trips`` and ``trips + 1``, both stable.

    Lq is convex in the arrival rate, so the line is below it at every whole number of trips.
    """
    here = queue_length(float(trips), int(servers), float(rate))
    slope = queue_length(trips + 1.0, int(servers), float(rate)) - here
    return here - slope * trips, slope
