"""This module runs PDHG with adaptive restarts, and polishes its iterate once the duality gap is in reach."""

import logging
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from pypsa_v2g.solvers.solution import relative_gap
from pypsa_v2g.solvers.split.failures import NoOptimum, OutOfTime
from pypsa_v2g.solvers.split.pdhg import HalpernPDHG
from pypsa_v2g.solvers.split.polishing import FeasibilityPolishing
from pypsa_v2g.solvers.split.problem import Problem
from pypsa_v2g.solvers.split.scaling import DiagonalScaling

logger = logging.getLogger(__name__)

MAX_ITERATIONS = 50_000
PROGRESS_SECONDS = 15.0
# A column without a bound counts in the lower bound as if it could reach this multiple of its size.
CAP = 2.0
# An LP counts as infeasible if no feasible point lies within this multiple of the sizes.
INFEASIBLE_WITHIN = 1e3
DIVERGED = 1e15
# The share of the iteration's error that is expected to remain as a gap after polishing.
ERROR_KEPT = 0.1
MIN_POLISHING_ITERATIONS = 40
# Polishing gains more far from the optimum. If the wanted gap is above LOOSE_GAP, it starts earlier, in shorter rounds.
LOOSE_GAP = 3e-4
LOOSE_ERROR_KEPT = 0.04
LOOSE_POLISHING_ITERATIONS = 20
# Polishing that stops early understates its final gap, so the next attempt expects this multiple of it.
RETRY_MARGIN = 1.3
POLISHING_SHARE = 0.025
# A restart is due once the fixed-point error has fallen to the first share, or to the second and rises again,
# or once the iterations since the last restart make up the third share of all.
SUFFICIENT_DECAY = 0.2
NECESSARY_DECAY = 0.8
ARTIFICIAL_RESTART_SHARE = 0.25


class Candidate(NamedTuple):
    x: np.ndarray
    y: np.ndarray
    iterations: int


class RestartedPDHG:
    """This is the outer loop, with the restart criteria, the update of the primal weight and the termination checks."""

    def __init__(
        self,
        problem: Problem,
        gap: float,
        warm: Callable[[DiagonalScaling], HalpernPDHG | None] = lambda _: None,
        deadline: float = np.inf,
    ) -> None:
        self._deadline = deadline
        self._problem = problem
        self._gap = gap
        self._scaling = DiagonalScaling(problem)
        start = np.zeros(problem.column_count), np.zeros(problem.row_count)
        self.pdhg = warm(self._scaling) or HalpernPDHG(problem, self._scaling, *start, tau=1.0)
        self._best_y = self.pdhg.y.copy()
        self._iterations = self._polishing_iterations = 0
        self._next_scaling_update = 40.0
        self._next_polishing = 0.0
        self._least_error_kept = self._error_kept = LOOSE_ERROR_KEPT if gap > LOOSE_GAP else ERROR_KEPT
        self._shortest_round = LOOSE_POLISHING_ITERATIONS if gap > LOOSE_GAP else MIN_POLISHING_ITERATIONS
        self._gap_estimate = np.inf
        self._objective_estimate: float | None = None
        self._started = self._reported = time.perf_counter()

    def candidates(self) -> Iterator[Candidate]:
        """Yield feasible points with duals that prove the gap, for as long as the caller asks for better ones."""
        pdhg = self.pdhg
        restart_error = pdhg.pdhg_step()
        previous_error = np.inf
        next_check = 0.0
        while self._iterations < MAX_ITERATIONS:
            self._check_time()
            batch = int(np.clip(self._iterations // 100 * 10 + 10, 10, 40))
            pdhg.halpern_iterate(batch)
            self._iterations += batch
            error = pdhg.pdhg_step()
            restart = (
                error < SUFFICIENT_DECAY * restart_error
                or previous_error < error < NECESSARY_DECAY * restart_error
                or pdhg.iterations_since_restart > ARTIFICIAL_RESTART_SHARE * self._iterations
            )
            if restart or self._iterations >= next_check:
                next_check = 1.03 * self._iterations
                if candidate := self._check_termination():
                    yield candidate
            previous_error = error
            if restart:
                self._update_primal_weight()
                pdhg.restart()
                restart_error = pdhg.pdhg_step()
                previous_error = np.inf
        raise NoOptimum(f"its gap is still about {self._gap_estimate:.1e} after {self._iterations} iterations")

    def _check_time(self) -> None:
        if time.perf_counter() <= self._deadline:
            return
        if self._objective_estimate is None:
            raise OutOfTime("it had no estimate of the objective yet")
        raise OutOfTime(
            f"after {self._iterations} iterations, the objective was about {self._objective_estimate:.6e} and the gap "
            f"about {self._gap_estimate:.1e} (goal {self._gap:.1e}), at a point not yet shown to be feasible"
        )

    def _update_primal_weight(self) -> None:
        """Update tau, and now and then D, so that the primal and dual distances since the restart become equal."""
        pdhg, scaling = self.pdhg, self._scaling
        primal, dual = pdhg.distance_since_restart()
        primal_distance, dual_distance = primal.total(), dual.total()
        if primal_distance > 0 and dual_distance > 0:
            pdhg.tau *= np.clip((primal_distance / dual_distance / pdhg.tau**2) ** 0.25, 0.1, 10)
            if self._iterations >= self._next_scaling_update:
                self._next_scaling_update = 1.3 * self._iterations
                scaling.adapt(primal, dual, pdhg.tau)

    def _check_termination(self) -> Candidate | None:
        """Estimate the duality gap. If it is small enough, polish the iterate and return it if it is feasible."""
        problem = self._problem
        pdhg = self.pdhg
        sizes = problem.sizes(pdhg.x)
        bound = problem.lagrangian_bound(pdhg.y, CAP * sizes)
        lagrangian = problem.objective(pdhg.x) + pdhg.y @ pdhg.residual
        priced_residual = np.abs(pdhg.y) @ np.abs(pdhg.residual)
        self._detect_infeasibility(sizes, lagrangian, priced_residual)
        error = (abs(lagrangian - bound) + priced_residual) / max(abs(lagrangian), 1.0)
        self._gap_estimate = error * self._error_kept
        self._objective_estimate = lagrangian
        message = "%d iterations, objective about %.6e, gap about %.1e (goal %.1e)"
        self._log_progress(message, self._iterations, lagrangian, self._gap_estimate, self._gap)
        if self._gap_estimate > self._gap or self._iterations < self._next_polishing:
            return None

        round_iterations = max(self._shortest_round, int(POLISHING_SHARE * self._iterations))
        polishing = FeasibilityPolishing(pdhg, round_iterations, self._before_polishing_round)
        choices = [pdhg.y.copy(), self._best_y, polishing.polished_duals()]
        bounds = [problem.lagrangian_bound(y, CAP * sizes) for y in choices]
        self._best_y = choices[np.argmax(bounds)]
        bound = max(bounds)
        x, objective = polishing.feasible_point(sizes, cutoff=bound + self._gap * max(abs(bound), 1.0))
        polished_gap = relative_gap(objective, bound)
        logger.debug(
            "split: polishing for %d iterations after %d left a gap of %.1e",
            polishing.iterations,
            self._iterations,
            polished_gap,
        )
        self._polishing_iterations += polishing.iterations
        self._next_polishing = self._iterations + polishing.iterations
        if error > 0:
            self._error_kept = float(np.clip(RETRY_MARGIN * polished_gap / error, self._least_error_kept, 1.0))
        return None if x is None else Candidate(x, self._best_y, self._iterations + self._polishing_iterations)

    def _detect_infeasibility(self, sizes: np.ndarray, lagrangian: float, priced_residual: float) -> None:
        if not (sizes.max() < DIVERGED and np.isfinite(lagrangian)):
            raise NoOptimum("it appears unbounded, as its values grow without end")
        # Duals with a positive bound for the LP without costs are a Farkas certificate of infeasibility.
        if self._problem.lagrangian_bound(self.pdhg.y, INFEASIBLE_WITHIN * sizes, 0.0) > 1e-3 * priced_residual + 1e-6:
            raise NoOptimum("it appears infeasible, as its prices grow without end")

    def _before_polishing_round(self) -> None:
        self._check_time()
        self._log_progress("polishing the point of iteration %d", self._iterations)

    def _log_progress(self, message: str, *values: float) -> None:
        now = time.perf_counter()
        if now > self._reported + PROGRESS_SECONDS:
            self._reported = now
            logger.info("split: %.0f s, %s", now - self._started, message % values)
