"""A circuit's routes as lists of places."""

import numpy as np

from instances.network import Floats
from subproblems.linear import Circuit


def is_directed(circuit: Circuit) -> bool:
    """Whether both triangles have arcs."""
    exists = circuit.arcs >= 0
    return bool(np.triu(exists).any() and np.tril(exists).any())


def tours_of(circuit: Circuit, x: Floats) -> list[list[int]]:
    """The walks of a whole point that leave a depot, each as far as the next depot."""
    left = np.where(circuit.arcs >= 0, x[circuit.arcs], 0.0).round().astype(int)
    both_ways = not is_directed(circuit)
    left = left + left.T if both_ways else left
    tours = []
    for depot in range(circuit.depots):
        while left[depot].any():
            tour = [depot]
            while left[here := tour[-1]].any() and (len(tour) == 1 or here >= circuit.depots):
                tour.append(there := int(left[here].argmax()))
                left[here, there] -= 1
                left[there, here] -= both_ways
            tours.append(tour)
    return tours
