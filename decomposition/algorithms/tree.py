"""Best-first branch and bound, for any nodes that carry a lower bound.

A ``Frontier`` holds the tree's leaves, and with them the global bound. ``best_first`` works
through one in the calling thread, and a ``TreeSearch`` hands its nodes to workers. How a node is
bounded and branched on is the caller's business.
"""

import heapq
import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any, Generic, Protocol, TypeVar

from decomposition.core.ledger import AnyLedger
from decomposition.parallel.workers import Workers
from subproblems.runtime import statistics


class TreeNode(Protocol):
    """A set of plans."""

    @property
    def bound(self) -> float:
        """None of its plans is worth less, apart from those that reach the cutoff."""

    @property
    def depth(self) -> int:
        """0 only for a node that stands for the whole problem."""


N = TypeVar("N", bound=TreeNode)


@dataclass(frozen=True)
class Expansion(Generic[N]):
    """What became of a node: its plans are in ``children``, or reach ``closed`` or the cutoff."""

    children: Sequence[N] = ()
    closed: float = math.inf
    #: Whether it counts as a solved node; one that is paused, or dropped unsolved, does not.
    counted: bool = True
    #: Whether the first child is taken next, whatever its bound.
    plunge: bool = False


class Frontier(Generic[N]):
    """The open nodes, the running ones, and the least bound of the parts that are closed.

    A node is running from ``pop`` until ``branch`` or ``release``. So every plan is always in one
    of the three or reaches the cutoff, and ``bound`` is valid even if a node's solve fails.
    """

    def __init__(self, nodes: Iterable[N], cutoff: float = math.inf, closed: float = math.inf):
        self.cutoff, self.closed = cutoff, closed
        self.running: list[N] = []
        self._heap: list[tuple[float, int, N]] = []
        self._plunging: list[N] = []
        self._turn = itertools.count(0, -1)
        self.push(nodes)

    def __len__(self) -> int:
        """The number of open nodes."""
        return len(self._heap) + len(self._plunging)

    @property
    def best(self) -> float:
        """The least bound of the open nodes."""
        first = self._heap[0][0] if self._heap else math.inf
        return min([first, *(node.bound for node in self._plunging)])

    @property
    def bound(self) -> float:
        """No plan of the nodes that were ever put in is worth less."""
        return min(self.cutoff, self.closed, self.best, *(node.bound for node in self.running))

    @property
    def nodes(self) -> list[N]:
        """The running nodes and then the open ones, if they may hold a plan below the cutoff."""
        nodes = [*self.running, *self._plunging, *(node for _, _, node in self._heap)]
        return [node for node in nodes if node.bound < self.cutoff]

    def push(self, nodes: Iterable[N]) -> None:
        """Add open nodes."""
        for node in nodes:
            if node.bound < self.cutoff:
                heapq.heappush(self._heap, (node.bound, next(self._turn), node))
            else:
                self.close(self.cutoff)

    def close(self, bound: float) -> None:
        """Some plans, none of them below this bound, are no longer searched."""
        self.closed = min(self.closed, bound)

    def prune(self, level: float) -> None:
        """Close the nodes that wait their turn, if even the best of them reaches this level."""
        if self._heap and self._heap[0][0] >= level:
            self.close(min(self._heap[0][0], self.cutoff))
            self._heap.clear()

    def pop(self) -> N | None:
        """Start the next node of a plunge, or else that of least bound, the newest among equals."""
        self.prune(self.cutoff)
        if not len(self):
            return None
        node = self._plunging.pop() if self._plunging else heapq.heappop(self._heap)[2]
        self.running.append(node)
        return node

    def pop_deepest(self) -> N | None:
        """Start the deepest node, which keeps the number of open ones from growing."""
        return self.pop_least(lambda node: -node.depth)

    def pop_least(self, key: Callable[[N], Any]) -> N | None:
        """Start the next node of a plunge, or else that of least ``key``."""
        if self._heap and not self._plunging:
            entry = min(self._heap, key=lambda entry: key(entry[2]))
            self._heap = [other for other in self._heap if other is not entry]
            heapq.heapify(self._heap)
            self.running.append(entry[2])
            return entry[2]
        return self.pop()

    def release(self, nodes: Iterable[N]) -> None:
        """End running nodes, once all their plans are pushed or closed."""
        ended = {id(node) for node in nodes}
        self.running = [node for node in self.running if id(node) not in ended]

    def branch(self, node: N, expansion: Expansion[N]) -> None:
        """Replace a running node by what became of it, and count and log it."""
        first = int(expansion.plunge)
        self._plunging += expansion.children[:first]
        self.push(expansion.children[first:])
        self.close(expansion.closed)
        self.release([node])
        if expansion.counted:
            bound = self.bound
            statistics.count(nodes=1)
            statistics.note("node", depth=node.depth, open=len(self), bound=bound)
            if node.depth == 0:
                statistics.note_root(bound)

    def shrink_to(self, room: float, size: Callable[[N], int], lighten: Callable[[N], N]) -> bool:
        """Lighten open nodes, the worst first, until their sizes fit. Returns whether they do."""
        if any(bound >= self.cutoff for bound, _, _ in self._heap):
            self.close(self.cutoff)
        self._heap = sorted(entry for entry in self._heap if entry[0] < self.cutoff)
        sizes = [size(node) for _, _, node in self._heap]
        total = sum(sizes)
        for i in reversed(range(len(sizes))):
            if total > room:
                bound, turn, node = self._heap[i]
                self._heap[i] = bound, turn, lighten(node)
                total -= sizes[i] - size(self._heap[i][2])
        return total <= room


def best_first(
    frontier: Frontier[N], expand: Callable[[N], Expansion[N]], stop: Callable[[], bool]
) -> None:
    """Expand nodes until none is open or ``stop``, which is asked before and after each."""
    while not stop() and (node := frontier.pop()) is not None:
        frontier.branch(node, expand(node))


class TreeSearch(ABC, Generic[N]):
    """An activity that hands nodes to workers, and reports the global bound after each task."""

    #: Its name in statistics and checkpoints, and its source in the ledger's history.
    name: str
    source: str
    #: The most tasks that memory allows at once.
    most_tasks: float = math.inf

    def __init__(self, ledger: AnyLedger, frontier: Frontier[N]) -> None:
        self.ledger, self.frontier = ledger, frontier
        self._tasks: dict[Future[Any], list[N]] = {}

    @abstractmethod
    def submit(self, workers: Workers) -> "Future[Any] | None":
        """Pop one node or several, and submit a task for them; None if none is left."""

    @abstractmethod
    def receive(self, nodes: list[N], answer: Any) -> float:
        """Give the frontier what became of a task's nodes, and return the work that it took."""

    @property
    def share(self) -> float:
        """1 until no node is left."""
        return float(bool(len(self.frontier) or self._tasks))

    @property
    def bound(self) -> float:
        """What this tree has proven by itself."""
        return self.frontier.bound

    def start(self, workers: Workers) -> "Future[Any] | None":
        """Submit the next task, if a node is open."""
        if len(self._tasks) >= self.most_tasks:
            return None
        before = len(self.frontier.running)
        if (task := self.submit(workers)) is not None:
            self._tasks[task] = self.frontier.running[before:]
        elif not self._tasks:
            self.report()
        return task

    def finish(self, task: "Future[Any]") -> float:
        """Take a task's answer. If it failed, its nodes still count in the bound."""
        nodes = self._tasks.pop(task)
        work = self.receive(nodes, task.result())
        self.frontier.release(nodes)
        self.report()
        return work

    def report(self) -> None:
        """Give the ledger the global bound."""
        self.ledger.raise_bound(self.frontier.bound, self.source)
