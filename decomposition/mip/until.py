"""What a solver is told about a ledger."""

from decomposition.ledger import AnyLedger
from subproblems.clock import Deadline


class UntilDone(Deadline):
    """The ledger's deadline, which also passes once the ledger needs nothing more."""

    def __init__(self, ledger: AnyLedger) -> None:
        self._ledger, self.flag = ledger, ledger.deadline.flag

    @property
    def remaining(self) -> float:
        """Seconds left."""
        return 0.0 if self._ledger.done else self._ledger.deadline.remaining
