"""Two ways to put the grid into the redispatch LP: PTDF rows on demand, or Kirchhoff's laws in full."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from pypsa_v2g.grid.moves import Moves, Tariff
from pypsa_v2g.grid.schedules import Schedules
from pypsa_v2g.grid.topology import Topology
from pypsa_v2g.solvers import highs
from pypsa_v2g.solvers.program import LinearProgram, ProgramBuilder
from pypsa_v2g.solvers.solution import Solution, check

_OVERLOAD_MW = 1e-6
_NEGLIGIBLE_FACTOR = 1e-9
_ROWS_PER_STEP_AND_ROUND = 40


@dataclass(frozen=True)
class Solved:
    solution: Solution
    moves: Moves
    line_value_eur_per_mw: np.ndarray
    """What one more MW of each branch's limit would take off the objective."""


def solve_with_kirchhoff(
    topology: Topology, schedules: Schedules, tariff: Tariff, solver: Callable[[LinearProgram], Solution]
) -> Solved:
    lp, moves, flow = kirchhoff_program(topology, schedules, tariff)
    solution = solver(lp)
    # The sign of the flow keeps an iterative solver's noise on idle lines from adding up.
    value = (lp.matrix.T @ solution.dual)[flow] * np.sign(solution.primal[flow])
    return Solved(solution, moves, value.sum(axis=0).clip(0))


def kirchhoff_program(
    topology: Topology, schedules: Schedules, tariff: Tariff
) -> tuple[LinearProgram, Moves, np.ndarray]:
    """Each flow is a column. They balance at each bus, and their angles sum to zero around each cycle."""
    builder = ProgramBuilder(len(schedules.step_h))
    moves = Moves(builder, schedules, tariff)
    flow = builder.columns(len(topology.branches), -topology.limit_mw, topology.limit_mw)
    incidence, cycles = topology.incidence.tocoo(), topology.cycles.tocoo()
    moves.add_transport(incidence.col, flow[:, incidence.row], -incidence.data)
    # Scaled so that each cycle's row is in MW.
    largest_pu = np.zeros(cycles.shape[0])
    np.maximum.at(largest_pu, cycles.row, abs(topology.reactance_pu[cycles.col]))
    shift = -(topology.shift_rad @ cycles.T) / largest_pu
    voltage = builder.rows(cycles.shape[0], shift, shift)
    angle_per_mw = cycles.data * topology.reactance_pu[cycles.col] / largest_pu[cycles.row]
    builder.add(voltage[:, cycles.row], flow[:, cycles.col], angle_per_mw)
    return builder.build(), moves, flow


def solve_with_ptdf(topology: Topology, schedules: Schedules, tariff: Tariff, threads: int) -> Solved:
    """Start without line limits, and add a line's PTDF row for a step only once it overloads there."""
    start = time.perf_counter()
    builder, buses = ProgramBuilder(len(schedules.step_h)), len(topology.buses)
    moves = Moves(builder, schedules, tariff)
    injection = builder.columns(buses, -np.inf, np.inf)
    moves.add_transport(np.arange(buses), injection, -1)
    builder.add(builder.rows(len(topology.slack), 0, 0)[:, topology.island], injection, 1)
    lp = builder.build()
    model, factors = highs.load(lp, threads, {"solver": "simplex"}), topology.ptdf()
    factors = sp.csr_array(np.where(abs(factors) > _NEGLIGIBLE_FACTOR, factors, 0))
    shifted_mw = topology.flows_mw(np.zeros(injection.shape))
    limit_mw = np.broadcast_to(topology.limit_mw, shifted_mw.shape)
    watched, row_branch, iterations = np.zeros(shifted_mw.shape, bool), np.zeros(0, int), 0
    while True:
        primal, dual = highs.run(model)
        iterations += model.getInfo().simplex_iteration_count
        overload_mw = np.where(watched, 0, abs(topology.flows_mw(primal[injection])) - limit_mw)
        # Relieving the worst lines relieves many others, whose dense rows would only slow the solver.
        rank = (-overload_mw).argsort(axis=1).argsort(axis=1)
        step, branch = np.nonzero((overload_mw > _OVERLOAD_MW) & (rank < _ROWS_PER_STEP_AND_ROUND))
        if not len(step):
            solution = check(lp, primal, dual, "ptdf", time.perf_counter() - start, iterations=iterations)
            values = abs(dual[len(dual) - len(row_branch) :])
            return Solved(solution, moves, np.bincount(row_branch, values, len(topology.branches)))
        row_branch = np.r_[row_branch, branch]
        watched[step, branch] = True
        own = factors[branch].tocoo()
        rows = sp.csr_array((own.data, (own.row, injection[step[own.row], own.col])), shape=(len(step), len(primal)))
        lower, upper = (sign * limit_mw[step, branch] - shifted_mw[step, branch] for sign in (-1, 1))
        model.addRows(len(step), lower, upper, rows.nnz, rows.indptr, rows.indices, rows.data)
        limits = {"row_lower": np.r_[lp.row_lower, lower], "row_upper": np.r_[lp.row_upper, upper]}
        lp = replace(lp, matrix=sp.vstack([lp.matrix, rows], format="csr"), **limits)
