"""Many small mixed-integer programmes with one matrix, in one HiGHS model that stays warm."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import highspy
import numpy as np

from pypsa_v2g.errors import SolveError
from pypsa_v2g.solvers import highs
from pypsa_v2g.solvers.program import LinearProgram
from pypsa_v2g.solvers.solution import relative_gap

_TOLERANCE = 1e-6
# On a few hundred columns these searches take longer than the branching that they would save.
_OPTIONS = {
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_feasibility_tolerance": 1e-9,
}


class MixedSolution(NamedTuple):
    primal: np.ndarray
    objective: float
    lower_bound: float


class MixedSolver:
    """Tries the relaxation first, then makes one group of `integers` after another whole, until a result holds.

    `make_whole` turns a result into a candidate in which all of `integers` are whole. The first candidate that meets
    all rows within `gap` of the bound is taken, so most programmes never reach branch and bound.
    """

    def __init__(
        self,
        lp: LinearProgram,
        integers: Sequence[np.ndarray],
        make_whole: Callable[[np.ndarray], np.ndarray],
        gap: float,
    ) -> None:
        self._make_whole, self._gap = make_whole, gap
        self._models = [highs.load(lp)]
        for groups in range(1, len(integers) + 1):
            model = highs.load(lp, options={**_OPTIONS, "mip_rel_gap": gap})
            columns = np.concatenate(integers[:groups], dtype=np.int32)
            model.changeColsIntegrality(len(columns), columns, np.full(len(columns), highspy.HighsVarType.kInteger))
            self._models.append(model)

    def solve(self, lp: LinearProgram) -> MixedSolution:
        """`lp` has the matrix of the first one."""
        rows, columns = (np.arange(size, dtype=np.int32) for size in lp.matrix.shape)
        for model in self._models:
            model.changeColsBounds(len(columns), columns, lp.lower, lp.upper)
            model.changeColsCost(len(columns), columns, lp.cost)
            model.changeRowsBounds(len(rows), rows, lp.row_lower, lp.row_upper)  # type: ignore[attr-defined]
            model.changeObjectiveOffset(lp.offset)
            primal = self._make_whole(highs.run(model)[0])
            info, objective = model.getInfo(), float(lp.cost @ primal + lp.offset)
            bound = info.objective_function_value if model is self._models[0] else info.mip_dual_bound
            if relative_gap(objective, bound) <= self._gap + _TOLERANCE and _holds(lp, primal):
                return MixedSolution(primal, objective, min(bound, objective))
        raise SolveError("HiGHS's result breaks the model once it is rounded. Look for huge or tiny numbers.")


def _holds(lp: LinearProgram, primal: np.ndarray) -> bool:
    values = np.r_[primal, lp.matrix @ primal]
    excess = np.maximum(np.r_[lp.lower, lp.row_lower] - values, values - np.r_[lp.upper, lp.row_upper])
    return bool(excess.max() <= _TOLERANCE)
