"""The preconditioner M of the dual step is at least A D A', which lets PDHG converge, and is cheap to invert.

It has one block for the network, with the spanning rows, and one for each chain. A unit's weight counts once for each
block that it touches. Spanning rows and columns form a border, which enters by its Schur complement.
"""

import numpy as np
import pandas as pd
import scipy.sparse as sp

from pypsa_v2g.solvers.split import ldl
from pypsa_v2g.solvers.split.failures import NoStructure
from pypsa_v2g.solvers.split.kernels import Terms, add_spanning, kernel
from pypsa_v2g.solvers.split.problem import Problem, terms
from pypsa_v2g.solvers.split.profiles import Profiles

MAX_BORDER = 2000
MAX_FACTOR_VALUES = 500_000_000
CACHED_VALUES = 150_000


class Preconditioner:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        timed = problem.by_unit.timed
        spanning = problem.by_unit.spanning
        network_rows = problem.network_rows
        blocks = np.concatenate([(timed.other - network_rows + 1).clip(0), np.zeros_like(spanning.other)])
        touches = np.unique(np.concatenate([timed.owner, spanning.owner]) * (problem.rows + 1) + blocks)
        self._blocks_touched = np.bincount(touches // (problem.rows + 1), minlength=problem.units)

        in_network = np.flatnonzero(timed.other < network_rows)
        first, second = _pairs(timed.owner, in_network, timed.owner, in_network)
        self._network_pairs = first[first <= second], second[first <= second]
        rows, columns = (timed.other[side] for side in self._network_pairs)
        self._pattern = ldl.symbolic_factorisation(network_rows, rows, columns)
        self._places = self._pattern.places(rows, columns)
        self._width = problem.steps if timed.coefficient.shape[in_network].any() else 1
        if self._width * len(self._pattern.row_of) > MAX_FACTOR_VALUES:
            raise NoStructure("its network is large and changes from step to step")
        place = timed.owner * problem.rows + timed.other
        self._chain_pairs = _pairs(place, np.flatnonzero(timed.lag), place, np.flatnonzero(timed.lag == 0))
        everywhere = np.arange(len(spanning.owner))
        self._border_pairs = _pairs(timed.owner, in_network, spanning.owner, everywhere)
        self._corner_pairs = _pairs(spanning.owner, everywhere, spanning.owner, everywhere)

        self._linked = np.unique(problem.by_spanning_column.owner)
        self._border_size = len(problem.spanning_rhs) + len(self._linked)
        if self._border_size > MAX_BORDER:
            raise NoStructure(f"{len(self._linked)} columns span the horizon without being a plain capacity")
        chunk = np.clip(CACHED_VALUES // max(network_rows, 1) // 32 * 32, 64, 256)
        chunk = problem.steps if problem.steps < 1.5 * chunk else chunk
        self._scratch = np.zeros((problem.workers.count, network_rows, chunk))
        self._all_chains = np.arange(problem.rows - network_rows)

    def factor_blocks(self, weight: np.ndarray, time_weights: np.ndarray) -> None:
        """Factor M for D = `weight[unit] * time_weights[step]`. `factor_border` has to follow."""
        weight = weight * self._blocks_touched
        self._inverse_time_weights = 1 / time_weights
        self._factor_network(weight)
        self._factor_chains(weight, time_weights)
        self._set_border(weight, time_weights)

    def schur_diagonal(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the diagonal of the Schur complement: negated for the spanning columns, then for the spanning rows."""
        rows = len(self._problem.spanning_rhs)
        column_curvature = np.zeros(self._problem.spanning_columns)
        column_curvature[self._linked] = -np.diag(self._schur)[rows:]
        return column_curvature, np.diag(self._schur)[:rows].clip(0)

    def factor_border(self, spanning_weight: np.ndarray) -> None:
        """Invert the Schur complement, with these weights of the spanning columns."""
        corner = self._problem.corner
        linked = self._linked
        rows = len(self._problem.spanning_rhs)
        unlinked_weight = spanning_weight.copy()
        unlinked_weight[linked] = 0.0
        matrix = self._schur.copy()
        matrix[:rows, :rows] += (corner * unlinked_weight) @ corner.T
        matrix[:rows, rows:] += corner[:, linked]
        matrix[rows:, :rows] += corner[:, linked].T
        matrix[rows:, rows:] -= np.diag(1 / spanning_weight[linked])
        size = np.abs(np.diag(matrix)) + np.append(corner**2 @ spanning_weight, np.zeros(len(linked)))
        scale = 1 / np.sqrt(np.where(size > 0, size, np.inf))
        damping = np.diag(np.where(np.arange(len(size)) < rows, 1e-10, 0.0))
        self._border_inverse = np.linalg.inv(matrix * np.outer(scale, scale) + damping) * np.outer(scale, scale)

    def solve(self, rhs: np.ndarray, out: np.ndarray) -> None:
        """Write M^-1 rhs to `out`. `rhs` is overwritten."""
        problem = self._problem
        given, result = problem.split_rows(rhs), problem.split_rows(out)
        if self._border_size:
            self._solve_blocks(given.timed, result.timed, self._border_chains)
            border = -problem.sums(self._border, result.timed)
            border[: len(given.spanning)] += given.spanning
            border = self._border_inverse @ border
            result.spanning[:] = border[: len(given.spanning)]
            problem.workers.run(_subtract, self._border_by_row, border, given.timed)
        self._solve_blocks(given.timed, result.timed, self._all_chains)

    def _solve_blocks(self, rhs: np.ndarray, out: np.ndarray, chains: np.ndarray) -> None:
        run = self._problem.workers.run
        first = self._problem.network_rows
        run(ldl.solve_network, self._pattern, *self._network, self._inverse_time_weights, rhs, out, self._scratch)
        if len(chains):
            run(ldl.solve_chains, self._chains, chains, rhs[first:], out[first:])

    def _factor_network(self, weight: np.ndarray) -> None:
        timed = self._problem.by_unit.timed
        size = self._problem.network_rows
        coefficient = timed.coefficient._replace(shapes=timed.coefficient.shapes[:, : self._width])
        first, second = self._network_pairs
        products = coefficient.table(first) * coefficient.table(second)
        values = _summed(self._places, size + len(self._pattern.row_of), weight[timed.owner[first]], products)
        self._network = values[:size], values[size:]
        ldl.factor_network(self._pattern, *self._network, np.zeros(size, np.int64))

    def _factor_chains(self, weight: np.ndarray, time_weights: np.ndarray) -> None:
        timed = self._problem.by_unit.timed
        count = len(self._all_chains)
        chain = timed.other - self._problem.network_rows
        before = np.roll(time_weights, 1)
        diagonal = np.zeros((count, len(time_weights)))
        for lag, step_weight in enumerate([time_weights, before]):
            lag_terms = np.flatnonzero((chain >= 0) & (timed.lag == lag))
            diagonal += step_weight * _summed(
                chain[lag_terms], count, weight[timed.owner[lag_terms]], timed.coefficient.table(lag_terms) ** 2
            )
        lagged, current = self._chain_pairs
        products = timed.coefficient.table(lagged) * np.roll(timed.coefficient.table(current), 1, axis=1)
        link = before * _summed(chain[lagged], count, weight[timed.owner[lagged]], products)
        self._chains = ldl.factor_chains(diagonal, link)

    def _set_border(self, weight: np.ndarray, time_weights: np.ndarray) -> None:
        problem = self._problem
        size = self._border_size
        (timed, spanning), columns = problem.by_unit, problem.by_spanning_column
        rows = len(problem.spanning_rhs)
        first, second = self._border_pairs
        place, places = pd.factorize(spanning.other[second] * problem.rows + timed.other[first])
        products = timed.coefficient.table(first) * spanning.coefficient.table(second)
        shared = time_weights * _summed(place, len(places), weight[timed.owner[first]], products)
        table = np.concatenate([shared, columns.coefficient.table()])
        owner = np.concatenate([places // problem.rows, rows + np.searchsorted(self._linked, columns.owner)])
        row = np.concatenate([places % problem.rows, columns.other])
        coefficient = Profiles(np.zeros(len(row)), np.ones(len(row)), np.arange(len(row)), table)
        self._border = terms(size, owner, row, np.zeros_like(row), coefficient)
        self._border_by_row = terms(problem.rows, row, owner, np.zeros_like(row), coefficient)
        self._border_chains = np.unique(row[row >= problem.network_rows]) - problem.network_rows

        self._schur = np.zeros((size, size))
        first, second = self._corner_pairs
        products = (spanning.coefficient.table(first) * spanning.coefficient.table(second)) @ time_weights
        np.add.at(
            self._schur, (spanning.other[first], spanning.other[second]), weight[spanning.owner[first]] * products
        )
        work = np.zeros((problem.rows, problem.steps))
        for border_index in np.unique(owner):
            border_rows = row[owner == border_index]
            chains = border_rows[border_rows >= problem.network_rows] - problem.network_rows
            work[border_rows] = table[owner == border_index]
            self._solve_blocks(work, work, chains)
            self._schur[border_index] -= problem.sums(self._border, work)
            work[border_rows] = work[: problem.network_rows] = 0.0


@kernel
def _subtract(border: Terms, values: np.ndarray, out: np.ndarray, worker: int, workers: int) -> None:
    for row in range(worker, len(out), workers):
        add_spanning(out[row], border, row, values, -1.0)


def _pairs(
    left_key: np.ndarray, left: np.ndarray, right_key: np.ndarray, right: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return all pairs of one of `left` and one of `right` that have the same key."""
    pairs = pd.DataFrame({"key": left_key[left], "left": left}).merge(
        pd.DataFrame({"key": right_key[right], "right": right})
    )
    return pairs["left"].to_numpy(), pairs["right"].to_numpy()


def _summed(target: np.ndarray, targets: int, weight: np.ndarray, table: np.ndarray) -> np.ndarray:
    return sp.csr_array((weight, (target, np.arange(len(target)))), shape=(targets, len(target))) @ table
