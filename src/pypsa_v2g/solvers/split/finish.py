"""From a point near the optimum to a feasible one, and to prices that prove a bound.

The iteration mends its rows first when its primal step is short, and its reduced costs first when that step is long.
So each side is finished on its own, along a ladder of step lengths.
"""

import numpy as np

from pypsa_v2g.solvers.split.iteration import Iteration
from pypsa_v2g.solvers.split.problem import Problem
from pypsa_v2g.solvers.split.shape import Point

PRIMAL_LADDER = (0.1, 0.01, 0.001, 0.0001)
DUAL_LADDER = (10.0, 100.0, 1000.0)
# Relative to the flows in a row.
TOLERANCE = 1e-7
MAX_ROUNDS = 25
# A round that leaves more than this share of the worst violation has stalled.
STALLED = 0.3


class Finish:
    """Leaves `start` as it is. Each rung and each round takes `rung_steps` iterations."""

    def __init__(self, start: Iteration, rung_steps: int) -> None:
        self._start, self._rung_steps = start, rung_steps
        self.steps = 0

    def prices(self) -> np.ndarray:
        return self._climb(DUAL_LADDER).y

    def feasible_point(self, sizes: np.ndarray, ceiling: float) -> tuple[np.ndarray | None, float]:
        """The point and its cost. The point is None if it costs more than `ceiling`, or does not become feasible."""
        weights = self._start.weights
        unit, iteration = weights.unit, self._climb(PRIMAL_LADDER)
        iteration.cost_share, iteration.y[:] = 0.0, 0.0
        feasible, objective = self._mend(iteration, _tolerances(iteration.problem, sizes), ceiling)
        if weights.unit is not unit:
            weights.set(unit, weights.rhythm)
        return iteration.x if feasible else None, objective

    def _mend(self, iteration: Iteration, tolerances: Point, ceiling: float) -> tuple[bool, float]:
        """Iterate without costs until the rows hold."""
        problem, before = iteration.problem, np.inf
        for _ in range(MAX_ROUNDS):
            self._run(iteration)
            objective = problem.objective(iteration.x)
            if objective > ceiling:
                break
            rest = np.abs(iteration.residual)
            rows = problem.of_rows(rest)
            worst = np.append(rows.timed.max(axis=1) / tolerances.timed, rows.spanning / tolerances.spanning).max()
            # What the residual is worth must not pass for a saving.
            if worst <= 1 and np.abs(self._start.y) @ rest <= TOLERANCE * max(abs(objective), 1.0):
                return True, objective
            if worst > STALLED * before:
                iteration.weights.lighten(*iteration.travel(), iteration.tau)
            before = worst
        return False, objective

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


def _tolerances(problem: Problem, sizes: np.ndarray) -> Point:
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
    return Point(TOLERANCE * (totals[0] + totals[1]) + 1e-12, TOLERANCE * spanning + 1e-12)
