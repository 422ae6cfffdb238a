"""Solving a PyPSA network together with its fleets' constraints."""

import logging
import os
from collections.abc import Callable, Mapping
from typing import Any

import linopy
import pandas as pd
import pypsa

from pypsa_v2g.solvers.linopy_model import solve_model
from pypsa_v2g.solvers.solution import SolveRecord
from pypsa_v2g.vehicles.constraints import add_fleet_constraints
from pypsa_v2g.vehicles.parts import overlap_mwh, pool_power_mw

logger = logging.getLogger(__name__)

_OVERLAP_WORTH_A_WARNING = 1e-4
"""As a share of the energy charged."""


def optimize(
    n: pypsa.Network,
    solver: str = "auto",
    *,
    gap: float = 1e-4,
    threads: int | None = None,
    solver_options: Mapping[str, Any] | None = None,
    extra_functionality: Callable[[pypsa.Network, pd.Index], None] | None = None,
) -> SolveRecord:
    """Solve `n` with its fleets' constraints, and fill in the results as `n.optimize()` does.

    `solver` is "auto", "split", "highs" or any solver of linopy. `gap` is the relative distance to the lower bound
    at which `split` stops. A model without an optimum raises SolveError and writes no results. The returned record
    has the method, seconds, objective, lower bound, gap and largest violation.

    Fleets that charge and discharge at once are logged, and listed in `n.meta["fleet_overlap_mwh"]`.
    """
    model = build_model(n)
    if extra_functionality is not None:
        extra_functionality(n, n.snapshots)
    record = solve_model(model, solver, gap=gap, threads=threads or os.cpu_count() or 1, options=solver_options)
    read_solution(n)
    return record


def build_model(n: pypsa.Network) -> linopy.Model:
    n.consistency_check(strict=["unknown_buses", "maintenance", "phase_shift_bounds"])
    model = n.optimize.create_model(
        multi_investment_periods=n.has_periods, consistency_check=False, include_objective_constant=True
    )
    add_fleet_constraints(n)
    return model


def read_solution(n: pypsa.Network) -> None:
    n.optimize.assign_solution()
    n.optimize.assign_duals()
    n.optimize.post_processing()
    if n.has_scenarios or (overlap := overlap_mwh(n)).empty:
        return
    n.meta["fleet_overlap_mwh"] = overlap.to_dict()
    charged_mwh = n.snapshot_weightings.generators @ pool_power_mw(n)[0].sum(axis=1)
    if overlap.sum() > max(_OVERLAP_WORTH_A_WARNING * charged_mwh, 1e-9):
        logger.warning(
            "Charging and discharging overlap by %.4g MWh, most in '%s'. A linear model does so where burning energy "
            "costs nothing or pays; a wear cost stops it.",
            overlap.sum(),
            overlap.idxmax(),
        )
