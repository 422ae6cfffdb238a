"""The diagonal scaling D starts from an estimate that is made from bounds, costs and right-hand sides."""

import numpy as np

from pypsa_v2g.solvers.split.problem import Problem
from pypsa_v2g.solvers.split.profiles import HUGE

INITIAL_STEP_SIZE = 0.2
# A unit without bounds is expected to move by this share of the demand beside it.
UNBOUNDED_SHARE = 0.3
# A line's flow takes longer steps, as the price difference that moves it is far smaller than the prices.
LINE_FACTOR = 10.0
SOC_SHARE = 0.3
MIN_STEPS_TO_FILL = 3.0
SCALING_ROUNDS = 20


def initial_scaling(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """Return the initial weights of the units and of the time steps."""
    estimate = _Estimate(problem)
    size = estimate.sizes()
    weight = INITIAL_STEP_SIZE * size / estimate.price
    weight[estimate.is_line] *= LINE_FACTOR
    estimate.set_soc_weights(weight, size)
    return weight / estimate.scale**2, _time_weights(problem)


class _Estimate:
    """This estimate works on the equilibrated matrix, so that the model's units of measure do not matter."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        domain = problem.domain
        terms = problem.by_unit.timed
        self._unit = terms.owner
        self._row = terms.other
        self._lagged = terms.lag > 0
        magnitude = np.sqrt(terms.coefficient.mean_squares())
        self._row_scale, self.scale = _equilibrate(self._row, self._unit, magnitude, (problem.rows, problem.units))
        self._coefficient = magnitude / (self._row_scale[self._row] * self.scale[self._unit])

        self._owner = np.repeat(np.arange(problem.units), np.diff(domain.segment_start))
        breaks = domain.breaks.means()
        first = np.arange(len(self._owner)) + self._owner
        self._length = (breaks[first + 1] - breaks[first]).clip(0) * self.scale[self._owner]
        self._length[self._owner >= domain.member_start[0]] = HUGE
        self._cost = np.sqrt(domain.cost.mean_squares()) / self.scale[self._owner]
        costs = self._cost if self._cost.any() else np.abs(domain.spanning_cost) / problem.steps
        self.price = float(np.quantile(costs[costs > 0], 0.7)) if costs.any() else 1.0

        # Lines are in the rows of two buses and of a cycle, and have no cost.
        network_rows = np.bincount(self._unit, self._row < problem.network_rows, problem.units)
        self.is_line = (network_rows >= 3) & (np.bincount(self._owner, self._cost) == 0)

        self._is_soc = np.zeros(problem.units, bool)
        self._is_soc[self._unit[self._lagged]] = True
        self._is_soc[self._unit[self._row < problem.network_rows]] = False

    def sizes(self) -> np.ndarray:
        """Return how far each flow may move: its range, of which expensive parts count little."""
        problem = self._problem
        length = self._length
        demand = np.sqrt(problem.rhs.mean_squares()) / self._row_scale
        demand[problem.network_rows :] = 0.0
        bounded = length < np.sqrt(HUGE)
        ranges = length[bounded & ~self._is_soc[self._owner]]
        samples = demand if demand.any() else ranges
        typical = samples[samples > 0].mean() if samples.any() else 1.0
        nearby = np.zeros(problem.units)
        np.maximum.at(nearby, self._unit, demand[self._row])
        nearby = np.where(nearby > 0, nearby, typical)[self._owner]
        reach = np.where(bounded, np.minimum(length, 10 * np.maximum(nearby, typical)), UNBOUNDED_SHARE * nearby)
        use = self.price / np.maximum(self._cost, self.price)
        return np.bincount(self._owner, reach * use**2, problem.units).clip(1e-4 * typical)

    def set_soc_weights(self, weight: np.ndarray, size: np.ndarray) -> None:
        """Give each state of charge the weight of its chain's flows, times the squared steps that it takes to fill."""
        problem = self._problem
        domain = self._problem.domain
        flow = ~self._is_soc[self._unit]
        row, unit, coefficient = self._row[flow], self._unit[flow], self._coefficient[flow]
        per_step = np.bincount(row, coefficient * size[unit], problem.rows)
        flow_weight = np.bincount(row, coefficient**2 * weight[unit], problem.rows)

        is_carried_over = ~flow & self._lagged & (per_step[self._row] > 0)
        soc, chain, coefficient = (
            self._unit[is_carried_over],
            self._row[is_carried_over],
            self._coefficient[is_carried_over],
        )
        steps_to_fill = np.bincount(self._owner, self._length)[soc] * coefficient / per_step[chain]
        # The cheaper a store is to build, the fewer cycles pay for it.
        extendable = soc >= domain.member_start[0]
        member = soc[extendable] - domain.member_start[0]
        room = np.sqrt(domain.upper_slope.mean_squares()[member]) * self.scale[soc[extendable]]
        capital = domain.spanning_cost[problem.capacity[member]].clip(1e-30)
        steps_to_fill[extendable] = problem.steps * self.price * room / capital
        steps_to_fill = np.maximum(np.minimum(SOC_SHARE * steps_to_fill, problem.steps / 3), MIN_STEPS_TO_FILL)
        weight[soc] = flow_weight[chain] * (steps_to_fill / coefficient) ** 2


def _equilibrate(
    row: np.ndarray, column: np.ndarray, magnitude: np.ndarray, shape: tuple[int, int]
) -> tuple[np.ndarray, np.ndarray]:
    """Return Curtis-Reid scaling factors of rows and columns, by least squares on the magnitudes' logarithms."""
    logarithm = np.log(magnitude.clip(1e-30))
    in_row, in_column = (np.bincount(index, minlength=n).clip(1) for index, n in zip((row, column), shape, strict=True))
    log_column_scale = np.zeros(shape[1])
    for _ in range(SCALING_ROUNDS):
        log_row_scale = np.bincount(row, logarithm - log_column_scale[column], shape[0]) / in_row
        log_column_scale = np.bincount(column, logarithm - log_row_scale[row], shape[1]) / in_column
    return np.exp(log_row_scale), np.exp(log_column_scale)


def _time_weights(problem: Problem) -> np.ndarray:
    """Return the inverse of the time steps' weights in the objective, as a sample of the costs shows them."""
    cost = problem.domain.cost
    size = np.sqrt(cost.mean_squares())
    priced = np.flatnonzero(size > 0)
    if not len(priced):
        return np.ones(problem.steps)
    sample = priced[:: len(priced) // 200 + 1]
    objective_weight = np.median(np.abs(cost.table(sample)) / size[sample, None], axis=0).clip(0.01)
    return objective_weight.mean() / objective_weight
