"""Run a population method, and keep the plans that it meets. It proves nothing."""

from importlib import import_module

from decomposition.tradeoffs.metrics import thin
from decomposition.tradeoffs.study import Study


class Population:
    """The function ``name`` of ``evolution``, with its front thinned to ``count`` points."""

    def __init__(self, study: Study, name: str, count: int | None, seed: int) -> None:
        self.study, self.name, self.count, self.seed = study, name, count, seed

    def run(self) -> None:
        """Evolve until the deadline."""
        study = self.study
        study.source = self.name
        evolve = getattr(import_module("decomposition.tradeoffs.evolution"), self.name)
        evolve(
            study.model.encoding(),
            study.objectives,
            study.deadline,
            seed=self.seed,
            workers=study.workers,
            met=study.meet,
        )

    def choose(self) -> list[int]:
        """The extremes, and the points that give the largest hypervolume with them."""
        archive = self.study.archive
        return thin(archive.values, self.count or len(archive), archive.extremes)

    def is_proven(self) -> bool:
        """Never."""
        return False
