"""Feasibility polishing turns an iterate near the optimum into a feasible point, and duals that prove a bound.

PDHG removes primal infeasibility first when its primal step is short, and dual infeasibility first when that step is
long. So each side is polished separately, along a schedule of factors on the step size tau.
"""

from collections.abc import Callable, Iterator

import numpy as np

from pypsa_v2g.solvers.split.pdhg import HalpernPDHG
from pypsa_v2g.solvers.split.problem import Problem
from pypsa_v2g.solvers.split.structure import Point

PRIMAL_TAU_FACTORS = (0.1, 0.01, 0.001, 0.0001)
DUAL_TAU_FACTORS = (10.0, 100.0, 1000.0)
# The tolerance is relative to the flows in a row.
FEASIBILITY_TOLERANCE = 1e-7
MAX_ROUNDS = 25
# A round that leaves more than this share of the worst violation has stalled.
STALLED = 0.3


class FeasibilityPolishing:
    """This class polishes copies of the iterate `start`, in rounds of `round_iterations` iterations."""

    def __init__(self, start: HalpernPDHG, round_iterations: int, check_time: Callable[[], None]) -> None:
        self._check_time = check_time
        self._start = start
        self._round_iterations = round_iterations
        self.iterations = 0

    def polished_duals(self) -> np.ndarray:
        *_, pdhg = self._follow_schedule(DUAL_TAU_FACTORS)
        return pdhg.y

    def feasible_point(self, sizes: np.ndarray, cutoff: float) -> tuple[np.ndarray | None, float]:
        """Return a feasible point and its cost. The point is None if it costs over `cutoff`, or stays infeasible."""
        scaling = self._start.scaling
        unit_weights = scaling.unit_weights
        for pdhg in self._follow_schedule(PRIMAL_TAU_FACTORS):
            # The Lagrangian estimates the feasible point's cost, and later rounds hardly ever lower it.
            if (expected := pdhg.problem.objective(pdhg.x) + self._start.y @ pdhg.residual) > cutoff:
                return None, expected
        pdhg.cost_share = 0.0
        pdhg.y[:] = 0.0
        feasible, objective = self._solve_feasibility_problem(pdhg, _tolerances(pdhg.problem, sizes), cutoff)
        if scaling.unit_weights is not unit_weights:
            scaling.set(unit_weights, scaling.time_weights)
        return pdhg.x if feasible else None, objective

    def _solve_feasibility_problem(self, pdhg: HalpernPDHG, tolerances: Point, cutoff: float) -> tuple[bool, float]:
        """Iterate on the feasibility problem, which has no costs, until the rows hold within their tolerances."""
        problem = pdhg.problem
        previous_worst = np.inf
        for _ in range(MAX_ROUNDS):
            self._run_round(pdhg)
            objective = problem.objective(pdhg.x)
            if objective > cutoff:
                break
            violation = np.abs(pdhg.residual)
            rows = problem.split_rows(violation)
            worst = np.append(rows.timed.max(axis=1) / tolerances.timed, rows.spanning / tolerances.spanning).max()
            # The residual, valued at the duals, must not pass for a saving.
            if worst <= 1 and np.abs(self._start.y) @ violation <= FEASIBILITY_TOLERANCE * max(abs(objective), 1.0):
                return True, objective
            if worst > STALLED * previous_worst:
                pdhg.scaling.damp_stuck_units(*pdhg.distance_since_restart(), pdhg.tau)
            previous_worst = worst
        return False, objective

    def _follow_schedule(self, tau_factors: tuple[float, ...]) -> Iterator[HalpernPDHG]:
        start = self._start
        pdhg = HalpernPDHG(start.problem, start.scaling, start.x, start.y, start.tau)
        for factor in tau_factors:
            pdhg.tau = start.tau * factor
            self._run_round(pdhg)
            yield pdhg

    def _run_round(self, pdhg: HalpernPDHG) -> None:
        self._check_time()
        pdhg.restart()
        pdhg.halpern_iterate(self._round_iterations)
        pdhg.pdhg_step()
        self.iterations += self._round_iterations


def _tolerances(problem: Problem, sizes: np.ndarray) -> Point:
    """Return the rows' tolerances. A state of charge hardly counts, as it can dwarf the flows beside it."""
    unit_sizes = sizes[: problem.units].copy()
    spanning_sizes = sizes[problem.units :]
    unit_sizes[problem.by_row.other[problem.by_row.lag > 0]] *= 1e-3
    totals = []
    for terms, size in [
        (problem.by_row, unit_sizes),
        (problem.spanning_by_row, spanning_sizes),
        (problem.by_spanning_row, unit_sizes),
    ]:
        parts = np.sqrt(terms.coefficient.mean_squares()) * size[terms.other]
        totals.append(np.bincount(terms.owner, parts, len(terms.start) - 1))
    spanning = totals[2] * np.sqrt(problem.steps) + np.abs(problem.corner) @ spanning_sizes
    return Point(FEASIBILITY_TOLERANCE * (totals[0] + totals[1]) + 1e-12, FEASIBILITY_TOLERANCE * spanning + 1e-12)
