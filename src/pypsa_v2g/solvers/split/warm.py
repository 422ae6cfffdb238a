"""Starting from where the search of a similar LP ended. Columns are matched by name, and rows by their columns."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from pypsa_v2g.solvers.split.iteration import Iteration
from pypsa_v2g.solvers.split.problem import Problem
from pypsa_v2g.solvers.split.shape import Point
from pypsa_v2g.solvers.split.weights import Weights


class Names(NamedTuple):
    """Tables of `name` and `position`. A merged unit has its members' names, and a row those of its columns."""

    units: pd.DataFrame
    spanning: pd.DataFrame
    timed_rows: pd.DataFrame
    spanning_rows: pd.DataFrame


class _End(NamedTuple):
    names: Names
    values: Point
    prices: Point
    unit_weights: np.ndarray
    rhythm: np.ndarray
    tau: float


@dataclass
class WarmStart:
    """Hand the same one to a series of solves. The learnt weights matter most: a point without them gains nothing."""

    end: _End | None = None

    def keep(self, iteration: Iteration, names: Names) -> None:
        problem, weights = iteration.problem, iteration.weights
        points = problem.of_columns(iteration.x.astype(np.float32)), problem.of_rows(iteration.y.astype(np.float32))
        self.end = _End(names, *points, weights.unit, weights.rhythm, iteration.tau)

    def iteration(self, problem: Problem, weights: Weights, names: Names) -> Iteration | None:
        """None if there is nothing to start from."""
        if (end := self.end) is None or len(end.rhythm) != problem.steps:
            return None
        x, y = np.zeros(problem.column_count), np.zeros(problem.row_count)
        tables = zip((*problem.of_columns(x), *problem.of_rows(y)), (*end.values, *end.prices), strict=True)
        for (new, old), new_names, old_names in zip(tables, names, end.names, strict=True):
            own, earlier = _match(new_names, old_names)
            new[own] = old[earlier]
        own, earlier = _match(names.units, end.names.units)
        if not len(own):
            return None
        unit = weights.unit * np.median(end.unit_weights[earlier] / weights.unit[own])
        unit[own] = end.unit_weights[earlier]
        weights.set(unit, end.rhythm)
        return Iteration(problem, weights, x, y, end.tau)


def names_of(problem: Problem, unit_names: np.ndarray, spanning_names: np.ndarray) -> Names:
    """The arguments name the units and spanning columns of the step programme, but for its slacks."""

    def table(names: np.ndarray, named: np.ndarray, position: np.ndarray) -> pd.DataFrame:
        known = named < len(names)
        return pd.DataFrame({"name": names[named[known]], "position": position[known]})

    def rows(columns: pd.DataFrame, row: np.ndarray, column: np.ndarray) -> pd.DataFrame:
        entries = pd.DataFrame({"position": row, "column": column})
        return entries.merge(columns.rename(columns={"position": "column"}))[["name", "position"]]

    units = table(unit_names, *problem.members())
    spanning = table(spanning_names, *[np.arange(problem.spanning_columns)] * 2)
    in_corner = rows(spanning, *np.nonzero(problem.corner))
    spanning_rows = pd.concat([rows(units, problem.by_spanning_row.owner, problem.by_spanning_row.other), in_corner])
    # A slack is known by its row.
    slack_row, slack = np.nonzero(problem.corner[:, len(spanning_names) :])
    slacks = spanning_rows.merge(pd.DataFrame({"position": slack_row, "slack": slack + len(spanning_names)}))
    spanning = pd.concat([spanning, pd.DataFrame({"name": "slack " + slacks.name, "position": slacks.slack})])
    return Names(units, spanning, rows(units, problem.by_row.owner, problem.by_row.other), spanning_rows)


def _match(new: pd.DataFrame, old: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of positions that share the most names."""
    shared = new.merge(old, on="name")[["position_x", "position_y"]].value_counts().reset_index()
    pairs = shared.drop_duplicates("position_x").drop_duplicates("position_y")
    return pairs.position_x.to_numpy(int), pairs.position_y.to_numpy(int)
