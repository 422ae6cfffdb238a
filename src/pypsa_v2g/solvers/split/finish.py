"""From a point near the optimum to a feasible one, and to prices that prove a bound.

The iteration mends its rows first when its primal step is short, and its reduced costs first when that step is long.
So each side is finished on its own, along a ladder of step lengths.
"""

import numpy as np

from pypsa_v2g.solvers.split.iteration import Iteration
from pypsa_v2g.solvers.split.problem import Problem

PRIMAL_LADDER = (0.1, 0.01, 0.001)
DUAL_LADDER = (10.0, 100.0, 1000.0)
# Relative to the flows in a row.
TOLERANCE = 1e-7
MAX_ROUNDS = 25


class Finish:
    """Leaves `start` as it is. Each rung and each round takes `rung_steps` iterations."""

    def __init__(self, start: Iteration, rung_steps: int) -> None:
        self._start, self._rung_steps = start, rung_steps
        self.steps = 0

    def prices(self) -> np.ndarray:
        return self._climb(DUAL_LADDER).y

    def feasible_point(self, sizes: np.ndarray, ceiling: float) -> tuple[np.ndarray | None, float]:
        """The point and its cost. The point is None if it costs more than `ceiling`, or does not become feasible."""
        problem, iteration = self._start.problem, self._climb(PRIMAL_LADDER)
        iteration.cost_share, iteration.y[:] = 0.0, 0.0
        timed, spanning = _tolerances(problem, sizes)
        for _ in range(MAX_ROUNDS):
            self._run(iteration)
            objective = problem.objective(iteration.x)
            if objective > ceiling:
                break
            rest = np.abs(iteration.residual)
            rows = problem.of_rows(rest)
            holds = (rows.timed.max(axis=1) <= timed).all() and (rows.spanning <= spanning).all()
            # What the residual is worth must not pass for a saving.
            if holds and np.abs(self._start.y) @ rest <= TOLERANCE * max(abs(objective), 1.0):
                return iteration.x, objective
        return None, objective

    def _climb(self, ladder: tuple[float, ...]) -> Iteration:
        start = self._start
        iteration = Iteration(start.problem, start.weights, start.x, start.y, start.tau)
        for factor in ladder:
            iteration.tau = start.tau * factor
            self._run(iteration)
        return iteration

    def _run(self, iteration: Iteration) -> None:
        iteration.restart()
        iteration.advance(self._rung_steps)
        iteration.look()
        self.steps += self._rung_steps


def _tolerances(problem: Problem, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For timed and for spanning rows. A level hardly counts, as it can be far larger than the flows beside it."""
    of_units, of_spanning = sizes[: problem.units].copy(), sizes[problem.units :]
    of_units[problem.by_row.other[problem.by_row.lag > 0]] *= 1e-3
    totals = []
    for terms, size in [
        (problem.by_row, of_units),
        (problem.spanning_by_row, of_spanning),
        (problem.by_spanning_row, of_units),
    ]:
        parts = np.sqrt(terms.coefficient.mean_squares()) * size[terms.other]
        totals.append(np.bincount(terms.owner, parts, len(terms.start) - 1))
    spanning = totals[2] * np.sqrt(problem.steps) + np.abs(problem.corner) @ of_spanning
    return TOLERANCE * (totals[0] + totals[1]) + 1e-12, TOLERANCE * spanning + 1e-12
