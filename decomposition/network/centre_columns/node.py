"""A node of the tree, and the rounds by which its bound approaches its estimate."""

import math
from dataclasses import dataclass, field

from decomposition.network.centre_columns.certificate import Certificate, Job, Proof
from decomposition.network.centre_columns.generation import Generation
from decomposition.network.centre_columns.model import ColumnModel
from decomposition.network.centre_columns.scope import Scope

#: As parts of a plan's value: a goal's first and longest stride, and what counts as no distance.
FIRST_STRIDE, LONGEST_STRIDE, NOTHING = 0.01, 0.015, 1e-8
#: Below this much work, a round counts as cheap whatever the one before it took.
CHEAP = 0.25
#: Generation goes on once new sets take this part of a round's slack off the estimate.
SPOILT = 0.4
#: A node is split, or closed, after so many rounds that could not get further.
MOST_STALLS = 3


@dataclass
class Pace:
    """The effort of a node's rounds, which its children start from."""

    slack: float  # the least distance so far from a goal to the estimate
    stride: float  # by which the next goal is higher
    width: int  # labels in a layer
    work: float = 0.0  # of the last round


@dataclass(eq=False)
class Node:
    """A region with a valid bound."""

    generation: Generation
    bound: float
    pace: Pace
    depth: int = 0
    #: The rule by which the parent was split, and its estimate.
    origin: tuple[tuple[int, int], float] | None = None
    #: Whether its generation ran to the full tolerance.
    fine: bool = False
    certificate: Certificate | None = None
    #: Of the round under way: the jobs that wait, and the number that run.
    jobs: list[Job] = field(default_factory=list)
    running: int = 0
    stalls: int = 0
    _proofs: list[Proof] = field(default_factory=list)
    _goal: float = -math.inf
    _settled: float = math.inf  # the estimate when the certificate was begun

    @staticmethod
    def first(model: ColumnModel, generation: Generation, bound: float, depth: int = 0) -> "Node":
        """One without a parent."""
        rules = model.parameters
        width = min(rules.first_width, rules.most_width)
        pace = Pace(rules.first_slack * model.scale, FIRST_STRIDE * model.scale, width)
        return Node(generation, bound, pace, depth)

    @property
    def horizon(self) -> float:
        """While its tasks run, no round is needed on nodes with a bound beyond this."""
        if self.generation.converged:
            return self._goal + self.pace.stride / 2 if self.running else math.inf
        return max(self.bound, self.generation.estimate - self.pace.slack) + self.pace.stride

    def child(self, model: ColumnModel, region: Scope, rule: tuple[int, int]) -> "Node":
        """The node of a part of its region."""
        bound = self.certificate.bound(model, region) if self.certificate else -math.inf
        generation, origin = (
            self.generation.restricted(model, region),
            (rule, self.generation.estimate),
        )
        bound, pace = max(self.bound, bound), Pace(**vars(self.pace))
        return Node(generation, bound, pace, self.depth + 1, origin)

    def begin_round(self, model: ColumnModel, lowest: float, near: float, cutoff: float) -> None:
        """List the jobs for the next goal, which stays about ``near`` below the estimate.

        The first goal goes by the ``lowest`` estimate of all nodes, as no more is of use yet.
        """
        generation, pace, estimate = self.generation, self.pace, self.generation.estimate
        goal = max(self._goal, self.bound) + pace.stride
        if self.certificate is None:
            self.certificate = Certificate(model, generation.region, generation.centre)
            goal, self._settled = max(lowest - pace.slack, self.bound + pace.stride), estimate
        if goal > estimate - near:
            goal = estimate - 0.6 * max(near, 0.0)
        self._goal = min(goal, cutoff + NOTHING * model.scale / 10)
        pace.slack = min(pace.slack, max(estimate - self._goal, 0.0))
        self.jobs = self.certificate.jobs(model, generation, self._goal, pace.width)

    def take(self, model: ColumnModel, proof: Proof) -> None:
        """The answer of one job."""
        assert self.certificate
        self.running -= 1
        self._proofs.append(proof)
        self.certificate.add(proof.bounds)
        self.bound = max(self.bound, self.certificate.bound(model, self.generation.region))

    def end_round(self, model: ColumnModel, cutoff: float) -> float:
        """Set the next round's effort by this one's, and drop the levels that reach the cutoff.

        Returns the least bound of what was dropped.
        """
        assert self.certificate
        generation, pace, proofs, rules = self.generation, self.pace, self._proofs, model.parameters
        for proof in proofs:
            generation.multipliers.update(proof.multipliers)
        generation.absorb(model, [sets for proof in proofs for sets in proof.sets])
        work, self._proofs = sum(proof.work for proof in proofs), []
        growth, pace.work = max(work / max(pace.work, CHEAP), 1.01), work
        pace.stride *= min(max(math.log(rules.growth) / math.log(growth), 0.6), 1.5)
        pace.stride = min(pace.stride, LONGEST_STRIDE * model.scale)
        fall, slack = self._settled - generation.estimate, self._settled - self._goal
        self.stalls += not proofs
        if fall > max(SPOILT * slack, NOTHING * model.scale):
            generation.reopen()
        elif self._goal - self.bound > fall + 0.1 * slack:  # some searches were too narrow
            self.stalls += pace.width >= rules.most_width
            pace.width = min(4 * pace.width, rules.most_width)
            self._goal = (self._goal + self.bound - pace.stride) / 2
        generation.region, dropped = self.certificate.fixed(model, generation.region, cutoff)
        return dropped
