"""The diagonal scaling D gives each column its step size: ideally its primal over its dual distance to the optimum."""

from typing import NamedTuple

import numpy as np

from pypsa_v2g.solvers.split.initial_scaling import initial_scaling
from pypsa_v2g.solvers.split.preconditioner import Preconditioner
from pypsa_v2g.solvers.split.problem import Problem

# A capacity's weight is this multiple of the inverse curvature of all that depends on it.
CAPACITY_STEP_FACTOR = 100.0
# Bolder updates stall.
LEARNING_RATE = 0.25
# Distances below this share of the mean count as noise.
NOISE = 0.1


class SquaredDistance(NamedTuple):
    """This is a squared distance, in which the part of the timed columns is summed in two ways."""

    by_unit: np.ndarray
    by_step: np.ndarray
    spanning: np.ndarray

    def total(self) -> float:
        return float(self.by_unit.sum() + self.spanning.sum())


class DiagonalScaling:
    """A cell of D is `unit_weights[u] * time_weights[t]`, so that one factorisation of the network serves all steps."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.preconditioner = Preconditioner(problem)
        self.spanning_damping = np.ones(problem.spanning_columns)
        self.set(*initial_scaling(problem))

    def squared_distance(self, change: np.ndarray, power: int) -> SquaredDistance:
        """Return the sums of change^2 * D^power by unit, by step and by spanning column. `change` is overwritten."""
        timed, spanning = self._problem.split_columns(np.square(change, out=change))
        unit_weights, time_weights = self.unit_weights**power, self.time_weights**power
        return SquaredDistance(
            unit_weights * (timed @ time_weights),
            time_weights * (unit_weights @ timed),
            spanning * self.spanning**power,
        )

    def adapt(self, primal: SquaredDistance, dual: SquaredDistance, tau: float) -> None:
        """Move gently towards weights under which the primal and dual distances would have been equal."""
        by_unit = _distance_ratio(primal.by_unit / tau, dual.by_unit * tau) ** LEARNING_RATE
        by_step = _distance_ratio(primal.by_step / tau, dual.by_step * tau) ** LEARNING_RATE
        # A peak's capacity is set by a few steps and hardly moves. A large weight would slow the duals of its rows.
        noise = _noise(primal.by_unit / tau, dual.by_unit * tau)
        by_column = (primal.spanning / tau + noise) / (dual.spanning * tau + noise)
        self.spanning_damping = (self.spanning_damping * by_column.clip(1 / 64, 8)).clip(max=1)
        self.set(self.unit_weights * by_unit.clip(1 / 8, 8), self.time_weights * by_step.clip(1 / 8, 8))

    def damp_stuck_units(self, primal: SquaredDistance, dual: SquaredDistance, tau: float) -> None:
        """Lower the weights of units that are stuck at a bound, as they hold back the duals of their rows."""
        by_unit = np.sqrt(_distance_ratio(primal.by_unit / tau, dual.by_unit * tau))
        self.set(self.unit_weights * by_unit.clip(0.1, 1), self.time_weights)

    def set(self, unit_weights: np.ndarray, time_weights: np.ndarray) -> None:
        """Take these weights, derive those of the spanning columns, and factor the preconditioner."""
        self.unit_weights = unit_weights
        self.time_weights = time_weights
        problem = self._problem
        domain = problem.domain
        self.inverse_time_weights = 1 / self.time_weights
        self.preconditioner.factor_blocks(self.unit_weights, self.time_weights)
        curvature, row_diagonal = self.preconditioner.schur_diagonal()
        slope = np.maximum(domain.lower_slope.mean_squares(), domain.upper_slope.mean_squares())
        members = slope * self.inverse_time_weights.sum() / self.unit_weights[domain.member_start[0] :]
        curvature = curvature + np.bincount(problem.capacity, members, problem.spanning_columns)
        has_curvature = curvature > 0
        self.spanning = np.where(has_curvature, CAPACITY_STEP_FACTOR / np.where(has_curvature, curvature, 1.0), 0.0)
        self.spanning *= self.spanning_damping

        # A column in spanning rows only, such as a slack, weighs as much as the rest of its rows.
        squares = problem.corner**2
        row_weight = row_diagonal + squares @ self.spanning
        row_curvature = (1 / np.where(row_weight > 0, row_weight, np.inf)) @ squares
        alone = np.where(
            row_curvature > 0, 1 / np.where(row_curvature > 0, row_curvature, 1.0), np.median(self.unit_weights)
        )
        self.spanning = np.where(has_curvature, self.spanning, alone * self.spanning_damping)
        self.preconditioner.factor_border(self.spanning)


def _noise(primal: np.ndarray, dual: np.ndarray) -> float:
    return NOISE * (primal + dual).mean() + 1e-300


def _distance_ratio(primal: np.ndarray, dual: np.ndarray) -> np.ndarray:
    noise = _noise(primal, dual)
    return (primal + noise) / (dual + noise)
