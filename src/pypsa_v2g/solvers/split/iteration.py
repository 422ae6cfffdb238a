"""The primal-dual step, reflected and anchored as in Halpern's iteration."""

import numpy as np

from pypsa_v2g.solvers.split import kernels
from pypsa_v2g.solvers.split.problem import Problem
from pypsa_v2g.solvers.split.weights import Squares, Weights


class Iteration:
    """`advance` moves (x, y) cheaply. `look` takes a plain step from there, to a point within the bounds."""

    def __init__(self, problem: Problem, weights: Weights, x: np.ndarray, y: np.ndarray, tau: float) -> None:
        self.problem, self.weights, self.tau = problem, weights, tau
        self.cost_share = 1.0
        self.steps_since_restart = 0
        self.x, self.y = x.copy(), y.copy()
        self.residual = np.zeros_like(y)
        self._x, self._y = x.copy(), y.copy()
        self._anchor_x, self._anchor_y, self._anchor_residual = x.copy(), y.copy(), np.zeros_like(y)
        self._rest, self._dual_step, self._work = np.zeros_like(y), np.zeros_like(y), np.zeros_like(x)
        domain = problem.domain
        self._sizes = problem.of_columns(x).spanning.clip(domain.spanning_lower, domain.spanning_upper)
        self.restart()

    def restart(self) -> None:
        """Start afresh from the point of the last look."""
        self._x[:] = self._anchor_x[:] = self.x
        self._y[:] = self._anchor_y[:] = self.y
        self.problem.residual(self.x, self._anchor_residual)
        self.steps_since_restart = 0

    def advance(self, steps: int) -> None:
        problem = self.problem
        for _ in range(steps):
            self.steps_since_restart += 1
            anchored = 1 / (self.steps_since_restart + 1)
            kept = 1 - anchored
            self._primal_step(self._x, (2 * kept, -kept, anchored))
            # Taking the anchor's share out leaves `kept` times the residual of the reflected point, never stored.
            problem.residual(self._x, self._rest, self._anchor_residual, anchored)
            self.weights.preconditioner.solve(self._rest, self._dual_step)
            shares = (kept, 2 / self.tau, anchored)
            problem.workers.run(kernels.combine, self._y, shares, self._dual_step, self._anchor_y)

    def look(self) -> float:
        """Set `x`, `y` and `residual`, and return the length of the step, which is zero at an optimum."""
        problem, before = self.problem, self._rest
        self.x[:] = self._x
        self._primal_step(self.x, (1.0, 0.0, 0.0))
        problem.residual(self.x, self.residual)
        problem.residual(self._x, before)
        np.subtract(2 * self.residual, before, out=self.y)
        self.weights.preconditioner.solve(self.y, self._dual_step)
        np.add(self._y, self._dual_step / self.tau, out=self.y)
        moved = self.weights.squares(np.subtract(self.x, self._x, out=self._work), -1)
        return float(np.sqrt(max(moved.total() + self._dual_step @ before, 0.0) / self.tau))

    def travel(self) -> tuple[Squares, Squares]:
        """How far the values and their prices have come since the restart.

        Prices count block by block, as in the preconditioner. The price of water and that of a bus can climb together
        and cancel in the turbine between them, whose weight would then hold both back unnoticed.
        """
        moved = self.weights.squares(np.subtract(self.x, self._anchor_x, out=self._work), -1)
        problem, of_network, of_chains = self.problem, self.y - self._anchor_y, np.zeros_like(self.y)
        chains = slice(problem.network_rows, None)
        problem.of_rows(of_chains).timed[chains] = problem.of_rows(of_network).timed[chains]
        problem.of_rows(of_network).timed[chains] = 0.0
        priced = []
        for change in (of_network, of_chains):
            problem.worth(change, self._work)
            priced.append(self.weights.squares(self._work, 1))
        return moved, Squares(*map(np.add, *priced))

    def _primal_step(self, x: np.ndarray, shares: tuple[float, float, float]) -> None:
        problem, weights = self.problem, self.weights
        values, anchor, dual = problem.of_columns(x), problem.of_columns(self._anchor_x), problem.of_rows(self._y)
        lengths = (self.tau * weights.unit, weights.rhythm, weights.inverse_rhythm)
        move = kernels.Move(values.timed, anchor.timed, shares, *lengths, self.cost_share)
        common = (problem.by_unit, problem.domain, move, *dual)
        problem.workers.run(kernels.step_plain_units, *common, problem.scratch)
        if problem.spanning_columns:
            length = self.tau * weights.spanning
            gain = problem.spanning_worth(dual) - self.cost_share * problem.domain.spanning_cost
            aims = values.spanning + length * gain
            problem.workers.run(kernels.step_capacities, *common, aims, length, self._sizes, problem.scratch)
            values.spanning[:] = shares[0] * self._sizes + shares[1] * values.spanning + shares[2] * anchor.spanning
