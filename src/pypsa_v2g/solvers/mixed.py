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
_MOST_NODES = 5000
# With only a few dozen binaries, these searches take longer than the branching that they would save.
_NO_SEARCH = {
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
}


class MixedSolution(NamedTuple):
    primal: np.ndarray
    objective: float
    lower_bound: float


class MixedSolver:
    """Tries the relaxation first, then makes one group of `integers` after another whole, until a result holds.

    `make_whole` turns a result into a candidate in which all of `integers` are whole. The first candidate that meets
    all rows within `gap` of the bound is taken, so most programmes never reach branch and bound. One that is too
    hard for `gap` ends with its best result and bound. `search` turns on HiGHS's heuristics, for many integers.
    """

    def __init__(
        self,
        lp: LinearProgram,
        integers: Sequence[np.ndarray],
        make_whole: Callable[[np.ndarray], np.ndarray],
        gap: float,
        search: bool = False,
    ) -> None:
        self._make_whole, self._gap = make_whole, gap
        self._models = [highs.load(lp)]
        options = {"mip_rel_gap": gap, "mip_max_nodes": _MOST_NODES, "mip_feasibility_tolerance": 1e-9}
        for groups in range(1, len(integers) + 1):
            model = highs.load(lp, options=options if search else options | _NO_SEARCH)
            columns = np.concatenate(integers[:groups], dtype=np.int32)
            model.changeColsIntegrality(len(columns), columns, np.full(len(columns), highspy.HighsVarType.kInteger))
            self._models.append(model)

    def solve(self, lp: LinearProgram) -> MixedSolution:
        """`lp` has the matrix of the first one."""
        for model in self._models:
            highs.update(model, lp)
            primal, gave_up = _run(model)
            primal = self._make_whole(primal)
            info, objective = model.getInfo(), float(lp.cost @ primal + lp.offset)
            bound = info.objective_function_value if model is self._models[0] else info.mip_dual_bound
            if (gave_up or relative_gap(objective, bound) <= self._gap + _TOLERANCE) and _holds(lp, primal):
                return MixedSolution(primal, objective, min(bound, objective))
        raise SolveError("HiGHS's result breaks the model once it is rounded. Look for huge or tiny numbers.")


def _run(model: highspy.Highs) -> tuple[np.ndarray, bool]:
    """The best result, and whether the search ran out of nodes."""
    try:
        return highs.run(model)[0], False
    except SolveError:
        if model.getModelStatus() != highspy.HighsModelStatus.kSolutionLimit or not model.getSolution().value_valid:
            raise
        return np.array(model.getSolution().col_value), True


def _holds(lp: LinearProgram, primal: np.ndarray) -> bool:
    values = np.r_[primal, lp.matrix @ primal]
    excess = np.maximum(np.r_[lp.lower, lp.row_lower] - values, values - np.r_[lp.upper, lp.row_upper])
    return bool(excess.max() <= _TOLERANCE)
