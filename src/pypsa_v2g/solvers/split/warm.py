"""A warm start begins where a similar LP's solve ended. Columns are matched by name, and rows by their columns."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from pypsa_v2g.solvers.split.pdhg import HalpernPDHG
from pypsa_v2g.solvers.split.problem import Problem
from pypsa_v2g.solvers.split.scaling import DiagonalScaling
from pypsa_v2g.solvers.split.structure import Point


class Names(NamedTuple):
    """Each table has `name` and `position`. A merged unit has its members' names, and a row those of its columns."""

    units: pd.DataFrame
    spanning: pd.DataFrame
    timed_rows: pd.DataFrame
    spanning_rows: pd.DataFrame


class _End(NamedTuple):
    names: Names
    values: Point
    duals: Point
    unit_weights: np.ndarray
    time_weights: np.ndarray
    tau: float
    spanning_damping: np.ndarray | None = None


@dataclass
class WarmStart:
    """Hand one instance to a series of solves. The adapted scaling matters most: a point without it gains nothing."""

    end: _End | None = None

    def store(self, pdhg: HalpernPDHG, names: Names) -> None:
        problem = pdhg.problem
        scaling = pdhg.scaling
        points = problem.split_columns(pdhg.x.astype(np.float32)), problem.split_rows(pdhg.y.astype(np.float32))
        self.end = _End(names, *points, scaling.unit_weights, scaling.time_weights, pdhg.tau, scaling.spanning_damping)

    def resume(self, problem: Problem, scaling: DiagonalScaling, names: Names) -> HalpernPDHG | None:
        """Return PDHG at the last solve's end and set `scaling` to match, or None if there is nothing to start from."""
        if (end := self.end) is None or len(end.time_weights) != problem.steps:
            return None
        x, y = np.zeros(problem.column_count), np.zeros(problem.row_count)
        tables = zip((*problem.split_columns(x), *problem.split_rows(y)), (*end.values, *end.duals), strict=True)
        for (new, old), new_names, old_names in zip(tables, names, end.names, strict=True):
            matched, earlier = _match(new_names, old_names)
            new[matched] = old[earlier]
        matched, earlier = _match(names.units, end.names.units)
        if not len(matched):
            return None
        unit_weights = scaling.unit_weights * np.median(end.unit_weights[earlier] / scaling.unit_weights[matched])
        unit_weights[matched] = end.unit_weights[earlier]
        if end.spanning_damping is not None:
            matched, earlier = _match(names.spanning, end.names.spanning)
            scaling.spanning_damping[matched] = end.spanning_damping[earlier]
        scaling.set(unit_weights, end.time_weights)
        return HalpernPDHG(problem, scaling, x, y, end.tau)


def names_of(problem: Problem, unit_names: np.ndarray, spanning_names: np.ndarray) -> Names:
    """Name the problem's columns and rows after the step programme's units and spanning columns."""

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
    """Return the pairs of new and old positions that share the most names."""
    shared = new.merge(old, on="name")[["position_x", "position_y"]].value_counts().reset_index()
    pairs = shared.drop_duplicates("position_x").drop_duplicates("position_y")
    return pairs.position_x.to_numpy(int), pairs.position_y.to_numpy(int)
