"""The search over whole centres, as an activity."""

import numpy as np

from decomposition.network.centres.model import CentreModel, CentreParameters, has_whole_routes
from decomposition.network.centres.relaxation import CentreRelaxation
from decomposition.network.lagrangian.model import Model
from decomposition.network.lagrangian.relaxation import Relaxation
from decomposition.network.lagrangian.search import LagrangianSearch
from subproblems.network.problem import Problem


class CentreSearch(LagrangianSearch):
    """It keeps to the relaxation by shares if the model with whole routes does not serve."""

    name = source = "centres"
    tuned_by = CentreParameters
    _parameters: CentreParameters

    def _relax(self, problem: Problem) -> tuple[Model, type[Relaxation]]:
        if has_whole_routes(problem, self._parameters):
            return CentreModel(problem, self._parameters), CentreRelaxation
        return super()._relax(problem)

    def restore(self, state: dict[str, np.ndarray]) -> None:
        """Cuts are not saved. With other parameters and other rows, the tree starts anew."""
        model, saved = self._model, state["multipliers"]
        if len(saved) and saved.shape[1] != model.size:
            return
        multipliers = saved.reshape(-1, model.size).clip(model.lower, model.upper)
        if isinstance(model, CentreModel):
            multipliers[:, model.size - model.slots :] = 0.0
        super().restore(state | {"multipliers": multipliers})
