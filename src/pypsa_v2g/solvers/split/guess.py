"""The weights to start from, guessed from bounds, costs and right-hand sides."""

import numpy as np

from pypsa_v2g.solvers.split.problem import Problem
from pypsa_v2g.solvers.split.profiles import HUGE

FIRST_STEP = 0.2
# Of the demand beside it, for a unit without bounds.
UNBOUNDED_SHARE = 0.3
LEVEL_SHARE = 0.3
MIN_STEPS_TO_FILL = 3.0
SCALING_ROUNDS = 20


def first_weights(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """By unit and by step."""
    guess = _Guess(problem)
    size = guess.sizes()
    weight = FIRST_STEP * size / guess.price
    guess.raise_levels(weight, size)
    return weight / guess.scale**2, _rhythm(problem)


class _Guess:
    """Works in units in which the coefficients are near one, so that the model's own units do not matter."""

    def __init__(self, problem: Problem) -> None:
        self._problem, domain, terms = problem, problem.domain, problem.by_unit.timed
        self._unit, self._row, self._lagged = terms.owner, terms.other, terms.lag > 0
        magnitude = np.sqrt(terms.coefficient.mean_squares())
        self._row_scale, self.scale = _scales(self._row, self._unit, magnitude, (problem.rows, problem.units))
        self._coefficient = magnitude / (self._row_scale[self._row] * self.scale[self._unit])

        self._owner = np.repeat(np.arange(problem.units), np.diff(domain.segment_start))
        breaks, first = domain.breaks.means(), np.arange(len(self._owner)) + self._owner
        self._length = (breaks[first + 1] - breaks[first]).clip(0) * self.scale[self._owner]
        self._length[self._owner >= domain.member_start[0]] = HUGE
        self._cost = np.sqrt(domain.cost.mean_squares()) / self.scale[self._owner]
        costs = self._cost if self._cost.any() else np.abs(domain.spanning_cost) / problem.steps
        self.price = float(np.quantile(costs[costs > 0], 0.7)) if costs.any() else 1.0

        self._is_level = np.zeros(problem.units, bool)
        self._is_level[self._unit[self._lagged]] = True
        self._is_level[self._unit[self._row < problem.network_rows]] = False

    def sizes(self) -> np.ndarray:
        """How far each flow may move: its range, of which dear parts count little."""
        problem, length = self._problem, self._length
        demand = np.sqrt(problem.rhs.mean_squares()) / self._row_scale
        demand[problem.network_rows :] = 0.0
        bounded = length < np.sqrt(HUGE)
        ranges = length[bounded & ~self._is_level[self._owner]]
        samples = demand if demand.any() else ranges
        typical = samples[samples > 0].mean() if samples.any() else 1.0
        nearby = np.zeros(problem.units)
        np.maximum.at(nearby, self._unit, demand[self._row])
        nearby = np.where(nearby > 0, nearby, typical)[self._owner]
        reach = np.where(bounded, np.minimum(length, 10 * np.maximum(nearby, typical)), UNBOUNDED_SHARE * nearby)
        use = self.price / np.maximum(self._cost, self.price)
        return np.bincount(self._owner, reach * use**2, problem.units).clip(1e-4 * typical)

    def raise_levels(self, weight: np.ndarray, size: np.ndarray) -> None:
        """A level weighs as its chain's flows, times the square of the steps that it takes to fill."""
        problem, domain = self._problem, self._problem.domain
        flow = ~self._is_level[self._unit]
        row, unit, coefficient = self._row[flow], self._unit[flow], self._coefficient[flow]
        per_step = np.bincount(row, coefficient * size[unit], problem.rows)
        of_flows = np.bincount(row, coefficient**2 * weight[unit], problem.rows)

        own = ~flow & self._lagged & (per_step[self._row] > 0)
        level, chain, coefficient = self._unit[own], self._row[own], self._coefficient[own]
        to_fill = np.bincount(self._owner, self._length)[level] * coefficient / per_step[chain]
        # The cheaper a store is to build, the fewer cycles pay for it.
        built = level >= domain.member_start[0]
        member = level[built] - domain.member_start[0]
        room = np.sqrt(domain.upper_slope.mean_squares()[member]) * self.scale[level[built]]
        capital = domain.spanning_cost[problem.capacity[member]].clip(1e-30)
        to_fill[built] = problem.steps * self.price * room / capital
        to_fill = np.maximum(np.minimum(LEVEL_SHARE * to_fill, problem.steps / 3), MIN_STEPS_TO_FILL)
        weight[level] = of_flows[chain] * (to_fill / coefficient) ** 2


def _scales(
    row: np.ndarray, column: np.ndarray, magnitude: np.ndarray, shape: tuple[int, int]
) -> tuple[np.ndarray, np.ndarray]:
    """Factors of rows and columns whose products come close to the magnitudes, by least squares on their logarithms."""
    logarithm = np.log(magnitude.clip(1e-30))
    in_row, in_column = (np.bincount(index, minlength=n).clip(1) for index, n in zip((row, column), shape, strict=True))
    of_column = np.zeros(shape[1])
    for _ in range(SCALING_ROUNDS):
        of_row = np.bincount(row, logarithm - of_column[column], shape[0]) / in_row
        of_column = np.bincount(column, logarithm - of_row[row], shape[1]) / in_column
    return np.exp(of_row), np.exp(of_column)


def _rhythm(problem: Problem) -> np.ndarray:
    """The inverse of the steps' weights in the objective, as a sample of the costs shows them."""
    cost = problem.domain.cost
    size = np.sqrt(cost.mean_squares())
    priced = np.flatnonzero(size > 0)
    if not len(priced):
        return np.ones(problem.steps)
    sample = priced[:: len(priced) // 200 + 1]
    level = np.median(np.abs(cost.table(sample)) / size[sample, None], axis=0).clip(0.01)
    return level.mean() / level
