"""From a nearly feasible point to a feasible one close by: the same iteration, without costs."""

from typing import NamedTuple

import numpy as np

from pypsa_v2g.solvers.split.iteration import Iteration
from pypsa_v2g.solvers.split.problem import Problem

# Relative to the flows in a row.
TOLERANCE = 1e-7
ROUND_STEPS = 40
MAX_ROUNDS = 30


class Finished(NamedTuple):
    """`x` is None if no feasible point was found below the ceiling."""

    x: np.ndarray | None
    objective: float
    steps: int


def finish(start: Iteration, sizes: np.ndarray, ceiling: float) -> Finished:
    problem = start.problem
    iteration = Iteration(problem, start.weights, start.x, np.zeros_like(start.y), start.tau, cost_share=0.0)
    timed, spanning = _tolerances(problem, sizes)
    steps = 0
    for _ in range(MAX_ROUNDS):
        iteration.advance(ROUND_STEPS)
        iteration.look()
        iteration.restart()
        steps += ROUND_STEPS
        objective = problem.objective(iteration.x)
        if objective > ceiling:
            break
        rest = np.abs(iteration.residual)
        rows = problem.of_rows(rest)
        excess = max((rows.timed.max(axis=1) / timed).max(), (rows.spanning / spanning).max(initial=0.0))
        # What the residual is worth must not pass for a saving.
        if excess <= 1 and np.abs(start.y) @ rest <= 1e-7 * max(abs(objective), 1.0):
            return Finished(iteration.x, objective, steps)
    return Finished(None, objective, steps)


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
