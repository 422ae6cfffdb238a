"""The step weights D. The best weight of a column is how far its value has to move, over how far its price has to."""

from typing import NamedTuple

import numpy as np

from pypsa_v2g.solvers.split.guess import first_weights
from pypsa_v2g.solvers.split.preconditioner import Preconditioner
from pypsa_v2g.solvers.split.problem import Problem

# A capacity's weight over the one at which it would move as hard as all that depends on it.
CAPACITY_FREEDOM = 100.0
# Bolder updates stall.
LEARNING_RATE = 0.25
# Moves below this share of the mean teach nothing.
NOISE = 0.1


class Squares(NamedTuple):
    """A squared distance. The part of the timed columns is summed in two ways."""

    by_unit: np.ndarray
    by_step: np.ndarray
    spanning: np.ndarray

    def total(self) -> float:
        return float(self.by_unit.sum() + self.spanning.sum())


class Weights:
    """A cell weighs `unit[u] * rhythm[t]`, so that one factor of the network serves all steps."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.preconditioner = Preconditioner(problem)
        self.set(*first_weights(problem))

    def squares(self, change: np.ndarray, power: int) -> Squares:
        """The sums of change^2 * D^power by unit, by step and by spanning column. `change` is overwritten."""
        timed, spanning = self._problem.of_columns(np.square(change, out=change))
        unit, rhythm = self.unit**power, self.rhythm**power
        return Squares(unit * (timed @ rhythm), rhythm * (unit @ timed), spanning * self.spanning**power)

    def learn(self, primal: Squares, dual: Squares, tau: float) -> None:
        """Move gently towards weights under which values and prices would have moved equally far."""
        by_unit = _balance(primal.by_unit / tau, dual.by_unit * tau) ** LEARNING_RATE
        by_step = _balance(primal.by_step / tau, dual.by_step * tau) ** LEARNING_RATE
        self.set(self.unit * by_unit.clip(1 / 8, 8), self.rhythm * by_step.clip(1 / 8, 8))

    def lighten(self, primal: Squares, dual: Squares, tau: float) -> None:
        """Lower the weights of units that are stuck at a bound, as they hold back the prices of their rows."""
        by_unit = np.sqrt(_balance(primal.by_unit / tau, dual.by_unit * tau))
        self.set(self.unit * by_unit.clip(0.1, 1), self.rhythm)

    def set(self, unit: np.ndarray, rhythm: np.ndarray) -> None:
        """Take these weights, derive those of the spanning columns, and factor."""
        self.unit, self.rhythm = unit, rhythm
        problem, domain = self._problem, self._problem.domain
        self.inverse_rhythm = 1 / self.rhythm
        self.preconditioner.factor_blocks(self.unit, self.rhythm)
        resistance, yielding = self.preconditioner.stiffness()
        slope = np.maximum(domain.lower_slope.mean_squares(), domain.upper_slope.mean_squares())
        members = slope * self.inverse_rhythm.sum() / self.unit[domain.member_start[0] :]
        resistance = resistance + np.bincount(problem.capacity, members, problem.spanning_columns)
        resisted = resistance > 0
        self.spanning = np.where(resisted, CAPACITY_FREEDOM / np.where(resisted, resistance, 1.0), 0.0)

        # A column in spanning rows only, such as a slack, weighs as much as the rest of its rows.
        squares = problem.corner**2
        rest = yielding + squares @ self.spanning
        pressure = (1 / np.where(rest > 0, rest, np.inf)) @ squares
        alone = np.where(pressure > 0, 1 / np.where(pressure > 0, pressure, 1.0), np.median(self.unit))
        self.spanning = np.where(resisted, self.spanning, alone)
        self.preconditioner.factor_border(self.spanning)


def _balance(moved: np.ndarray, priced: np.ndarray) -> np.ndarray:
    noise = NOISE * (moved + priced).mean() + 1e-300
    return (moved + noise) / (priced + noise)
