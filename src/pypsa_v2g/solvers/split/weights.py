"""The step weights D. The best weight of a column is how far its value has to move, over how far its price has to."""

from typing import NamedTuple

import numpy as np

from pypsa_v2g.solvers.split.preconditioner import Preconditioner
from pypsa_v2g.solvers.split.problem import Problem
from pypsa_v2g.solvers.split.profiles import HUGE

CAPACITY_FREEDOM = 100.0
UNIT_RATE, STEP_RATE = 0.25, 0.25
UNIT_NOISE, STEP_NOISE = 0.1, 0.1
UNBOUNDED_SHARE = 0.3
FIRST_STEP = 0.1
LEVEL_SHARE = 0.3
MIN_STEPS_TO_FILL = 3.0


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
        self.rhythm, price = _price_level(problem)
        self.unit = _first_weights(problem, price) / price
        self._factor()

    def squares(self, change: np.ndarray, power: int) -> Squares:
        """The sums of change^2 * D^power by unit, by step and by spanning column. `change` is overwritten."""
        timed, spanning = self._problem.of_columns(np.square(change, out=change))
        unit, rhythm = self.unit**power, self.rhythm**power
        return Squares(unit * (timed @ rhythm), rhythm * (unit @ timed), spanning * self.spanning**power)

    def learn(self, primal: Squares, dual: Squares, tau: float) -> None:
        """Move gently towards weights under which values and prices would have moved equally far."""

        def change(part: int, floor: float, power: float) -> np.ndarray:
            moved, priced = primal[part] / tau, dual[part] * tau
            noise = floor * (moved + priced).mean() + 1e-300
            return (((moved + noise) / (priced + noise)) ** power).clip(1 / 8, 8)

        self.unit = self.unit * change(0, UNIT_NOISE, UNIT_RATE)
        by_step = change(1, STEP_NOISE, STEP_RATE)
        self.rhythm = self.rhythm * by_step
        self._factor()

    def _factor(self) -> None:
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


def _price_level(problem: Problem) -> tuple[np.ndarray, float]:
    """The inverse of the steps' weights in the objective, and a typical cost."""
    cost = problem.domain.cost
    size = np.sqrt(cost.mean_squares())
    priced = np.flatnonzero(size > 0)
    if not len(priced):
        spanning = np.abs(problem.domain.spanning_cost)
        return np.ones(problem.steps), float(np.median(spanning[spanning > 0])) / problem.steps if spanning.any() else 1
    sample = priced[:: len(priced) // 200 + 1]
    level = np.median(np.abs(cost.table(sample)) / size[sample, None], axis=0).clip(0.01)
    return level.mean() / level, float(np.quantile(size[priced], 0.7))


def _first_weights(problem: Problem, price: float) -> np.ndarray:
    """Each flow's size, and for a level the flows of its chain times the square of the steps that it takes to fill."""
    domain, terms, units = problem.domain, problem.by_unit.timed, problem.units
    square = terms.coefficient.mean_squares()
    is_level = np.zeros(units, bool)
    is_level[terms.owner[terms.lag > 0]] = True
    is_level[terms.owner[terms.other < problem.network_rows]] = False
    flow = ~is_level[terms.owner]

    largest = np.zeros(problem.rows)
    np.maximum.at(largest, terms.other, square)
    demand = np.sqrt(problem.rhs.mean_squares() / np.where(largest > 0, largest, np.inf))
    demand[problem.network_rows :] = 0
    owner = np.repeat(np.arange(units), np.diff(domain.segment_start))
    breaks, first = domain.breaks.means(), np.arange(len(owner)) + owner
    length = (breaks[first + 1] - breaks[first]).clip(0)
    length[first >= domain.segment_start[domain.member_start[0]] + domain.member_start[0]] = HUGE
    bounded = (length > 0) & (length < HUGE * 1e-10) & ~is_level[owner]
    typical = demand[demand > 0].mean() if demand.any() else np.median(length[bounded]) if bounded.any() else 1.0
    nearby = np.zeros(units)
    np.maximum.at(nearby, terms.owner, demand[terms.other])
    nearby = np.where(nearby > 0, nearby, typical)[owner]
    reach = np.where(
        bounded | (length == 0), np.minimum(length, 10 * np.maximum(nearby, typical)), UNBOUNDED_SHARE * nearby
    )
    rarely_used = price / np.maximum(np.sqrt(domain.cost.mean_squares()), price)
    size = np.bincount(owner, reach * rarely_used**2, units).clip(1e-4 * typical)
    weight = FIRST_STEP * size

    per_step = np.bincount(terms.other[flow], (np.sqrt(square) * size[terms.owner])[flow], problem.rows)
    of_flows = np.bincount(terms.other[flow], (square * weight[terms.owner])[flow], problem.rows)
    own = np.flatnonzero(~flow & (terms.lag > 0))
    level, chain = terms.owner[own], terms.other[own]
    to_fill = np.bincount(owner, length, units)[level] * np.sqrt(square[own]) / per_step[chain].clip(1e-300)
    # A store that can be built is about as large as the cycles that pay for it allow.
    built = level >= domain.member_start[0]
    member = level[built] - domain.member_start[0]
    capital = domain.spanning_cost[problem.capacity[member]].clip(1e-300)
    hours = np.sqrt(square[flow & (terms.other >= problem.network_rows)])
    step_length = np.median(hours) if len(hours) else 1.0
    to_fill[built] = problem.steps * price / step_length * np.sqrt(domain.upper_slope.mean_squares()[member]) / capital
    to_fill = (LEVEL_SHARE * to_fill).clip(MIN_STEPS_TO_FILL, max(problem.steps / 3, MIN_STEPS_TO_FILL))
    weight[level] = np.where(of_flows[chain] > 0, of_flows[chain] * to_fill**2 / square[own], weight[level])
    return weight
