"""Runs the iteration with its restarts, and turns its points into feasible ones once the gap is in reach."""

import logging
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from pypsa_v2g.solvers.solution import relative_gap
from pypsa_v2g.solvers.split.failures import NoOptimum
from pypsa_v2g.solvers.split.finish import Finish
from pypsa_v2g.solvers.split.iteration import Iteration
from pypsa_v2g.solvers.split.problem import Problem
from pypsa_v2g.solvers.split.weights import Weights

logger = logging.getLogger(__name__)

MAX_ITERATIONS = 50_000
PROGRESS_SECONDS = 15.0
# A column without a bound counts in the lower bound as if it could reach this multiple of its size.
CAP = 2.0
# An LP counts as infeasible if no feasible point lies within this multiple of the sizes.
INFEASIBLE_WITHIN = 1e3
DIVERGED = 1e15
# The share of the iteration's error that is expected to remain as a gap after the finish.
ERROR_KEPT = 0.1
MIN_RUNG_STEPS = 40
RUNG_SHARE = 0.05


class Candidate(NamedTuple):
    x: np.ndarray
    y: np.ndarray
    iterations: int


class Search:
    def __init__(
        self, problem: Problem, gap: float, warm: Callable[[Weights], Iteration | None] = lambda _: None
    ) -> None:
        self._problem, self._gap = problem, gap
        self._weights = Weights(problem)
        start = np.zeros(problem.column_count), np.zeros(problem.row_count)
        self.iteration = warm(self._weights) or Iteration(problem, self._weights, *start, tau=1.0)
        self._best_y = self.iteration.y.copy()
        self._steps = self._finish_steps = 0
        self._next_learning = 40.0
        self._next_finish = 0.0
        self._error_kept = ERROR_KEPT
        self._estimate = np.inf
        self._started = self._reported = time.perf_counter()

    def candidates(self) -> Iterator[Candidate]:
        """Feasible points with prices that prove the gap, for as long as the caller asks for better ones."""
        iteration = self.iteration
        first, last = iteration.look(), np.inf
        next_review = 0.0
        while self._steps < MAX_ITERATIONS:
            steps = 10 if self._steps < 200 else 40
            iteration.advance(steps)
            self._steps += steps
            length = iteration.look()
            restart = length < 0.2 * first or last < length < 0.8 * first
            restart = restart or iteration.steps_since_restart > 0.25 * self._steps
            if restart or self._steps >= next_review:
                next_review = 1.03 * self._steps
                if candidate := self._review():
                    yield candidate
            last = length
            if restart:
                self._rebalance()
                iteration.restart()
                first, last = iteration.look(), np.inf
        raise NoOptimum(f"its gap is still about {self._estimate:.1e} after {self._steps} iterations")

    def _rebalance(self) -> None:
        """Set tau, and now and then the weights, so that values and prices travel equally far."""
        iteration, weights = self.iteration, self._weights
        primal, dual = iteration.travel()
        moved, priced = primal.total(), dual.total()
        if moved > 0 and priced > 0:
            iteration.tau *= np.clip((moved / priced / iteration.tau**2) ** 0.25, 0.1, 10)
            if self._steps >= self._next_learning:
                self._next_learning = 1.3 * self._steps
                weights.learn(primal, dual, iteration.tau)

    def _review(self) -> Candidate | None:
        problem, iteration = self._problem, self.iteration
        sizes = problem.sizes(iteration.x)
        bound = problem.lower_bound(iteration.y, CAP * sizes)
        value = problem.objective(iteration.x) + iteration.y @ iteration.residual
        imbalance = np.abs(iteration.y) @ np.abs(iteration.residual)
        self._require_hope(sizes, value, imbalance)
        error = (abs(value - bound) + imbalance) / max(abs(value), 1.0)
        self._estimate = error * self._error_kept
        self._report(value)
        if self._estimate > self._gap or self._steps < self._next_finish:
            return None

        finish = Finish(iteration, max(MIN_RUNG_STEPS, int(RUNG_SHARE * self._steps)))
        choices = [iteration.y.copy(), self._best_y, finish.prices()]
        bounds = [problem.lower_bound(y, CAP * sizes) for y in choices]
        self._best_y, bound = choices[np.argmax(bounds)], max(bounds)
        x, objective = finish.feasible_point(sizes, ceiling=bound + self._gap * max(abs(bound), 1.0))
        reached = relative_gap(objective, bound)
        logger.debug("split: a finish of %d iterations after %d left a gap of %.1e", finish.steps, self._steps, reached)
        self._finish_steps += finish.steps
        self._next_finish = self._steps + finish.steps
        if error > 0:
            self._error_kept = float(np.clip(reached / error, ERROR_KEPT, 1.0))
        return None if x is None else Candidate(x, self._best_y, self._steps + self._finish_steps)

    def _require_hope(self, sizes: np.ndarray, value: float, imbalance: float) -> None:
        if not (sizes.max() < DIVERGED and np.isfinite(value)):
            raise NoOptimum("it appears unbounded, as its values grow without end")
        # Prices under which every point in reach loses money without any costs prove that no point is feasible.
        if self._problem.lower_bound(self.iteration.y, INFEASIBLE_WITHIN * sizes, 0.0) > 1e-3 * imbalance + 1e-6:
            raise NoOptimum("it appears infeasible, as its prices grow without end")

    def _report(self, value: float) -> None:
        now = time.perf_counter()
        if now > self._reported + PROGRESS_SECONDS:
            self._reported = now
            message = "split: %.0f s, %d iterations, objective about %.6e, gap about %.1e (goal %.1e)"
            logger.info(message, now - self._started, self._steps, value, self._estimate, self._gap)
