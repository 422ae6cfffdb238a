"""This module bounds the state of charge (SoC): what a battery can reach, and what it must keep for later trips.

Each SoC is that at the end of a step, and each energy is measured at the battery. `horizons.py`,
`studies/pricing/homes.py` and `households.py` restate `min_feasible_soc` and `max_reachable_soc` as cumulative sums.
"""

import numpy as np

from pypsa_v2g.config import VehiclesConfig
from pypsa_v2g.runtime.kernels import njit


@njit(cache=True)
def min_feasible_soc(required_kwh: np.ndarray, max_net_charge_kwh: np.ndarray) -> np.ndarray:
    """Return the lowest SoC from which every later requirement can be met, as a rolling horizon must keep it."""
    min_soc_kwh = required_kwh.copy()
    for t in range(len(required_kwh) - 2, -1, -1):
        min_soc_kwh[t] = max(required_kwh[t], min_soc_kwh[t + 1] - max_net_charge_kwh[t + 1])
    return min_soc_kwh


def max_reachable_soc(
    max_charge_kwh: np.ndarray, driving_kwh: np.ndarray, battery_kwh: float, initial_soc_kwh: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the SoC of a car that charges immediately, and the shortfall that it must charge elsewhere."""
    stored_kwh, shortfall_kwh = charge_immediately(max_charge_kwh, driving_kwh, battery_kwh, initial_soc_kwh)
    soc_kwh = initial_soc_kwh + np.cumsum(stored_kwh - (driving_kwh - shortfall_kwh))
    return np.clip(soc_kwh, 0, battery_kwh), shortfall_kwh


def charge_immediately(
    max_charge_kwh: np.ndarray,
    driving_kwh: np.ndarray,
    battery_kwh: float,
    initial_soc_kwh: float | None,
    min_soc_kwh: np.ndarray | float = 0.0,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the kWh that uncontrolled charging stores in each step, and the shortfall against `min_soc_kwh`.

    Without `initial_soc_kwh` the period is cyclic, so the battery must end as full as it starts.
    """
    stored_kwh, shortfall_kwh = np.zeros((2, len(max_charge_kwh)))
    steps = list(zip(max_charge_kwh, driving_kwh, np.broadcast_to(min_soc_kwh, len(driving_kwh)), strict=True))
    soc_kwh = battery_kwh if initial_soc_kwh is None else initial_soc_kwh
    for _ in range(2 if initial_soc_kwh is None else 1):
        start_kwh = soc_kwh
        for t, (max_charge, driving, min_soc) in enumerate(steps):
            stored_kwh[t] = min(max_charge, battery_kwh - soc_kwh + driving)
            shortfall_kwh[t] = max(min_soc - (soc_kwh + stored_kwh[t] - driving), 0)
            soc_kwh += stored_kwh[t] + shortfall_kwh[t] - driving
    if initial_soc_kwh is None:
        shortfall_kwh[-1] += max(start_kwh - soc_kwh, 0)
    return stored_kwh, shortfall_kwh


def cyclic_soc_bounds(
    plugged: np.ndarray,
    driving_kw: np.ndarray,
    soc_limits: tuple[np.ndarray, np.ndarray | float],
    step_h: np.ndarray | float,
    car: VehiclesConfig,
    feeds_back: bool,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the driving that can be supplied, and the minimum feasible and maximum reachable SoC of a cyclic period.

    Arrays are (car, step), and each SoC is a share of the battery. A car's trips need not fit where the period's end
    meets its start, or where days were joined. There it owes only the SoC that it can reach. Away from that seam the
    bounds are those of `min_feasible_soc` and `max_reachable_soc`.
    """
    soc_per_kw = step_h / car.battery_kwh
    max_charge = plugged * (car.charger_kw * car.charge_efficiency * soc_per_kw)
    discharge_ratio = feeds_back / car.round_trip_efficiency
    driving = np.ascontiguousarray(driving_kw * soc_per_kw)
    min_soc, max_soc = (np.full(max_charge.shape, limit, float) for limit in soc_limits)
    for row, charge in enumerate(np.ascontiguousarray(max_charge)):
        _tighten_bounds(charge, discharge_ratio * charge, driving[row], min_soc[row], max_soc[row])
    return driving / soc_per_kw, min_soc, max_soc


@njit(cache=True)
def _tighten_bounds(
    max_charge: np.ndarray, max_discharge: np.ndarray, driving: np.ndarray, min_soc: np.ndarray, max_soc: np.ndarray
) -> None:
    """Tighten one car's bounds in place.

    A sweep goes round twice, to carry every bound across the period's end. The second round ends at the first bound
    that it leaves as it is, since those beyond follow from that one.
    """
    steps = len(driving)
    soc = max_soc[-1]
    for t in range(steps - 1, -steps, -1):
        soc = min(max_soc[t - 1], soc + (driving[t] + max_discharge[t]))
        if t < 0 and soc == max_soc[t - 1]:
            break
        max_soc[t - 1] = soc
    soc = _final_soc(max_soc[-1], max_charge, driving, max_soc)
    # A car that loses charge with each round ends up empty.
    if _final_soc(soc, max_charge, driving, max_soc) < soc - 1e-12:
        soc = _final_soc(0.0, max_charge, driving, max_soc)
    for t in range(steps):
        driving[t] = min(driving[t], soc + max_charge[t])
        max_soc[t] = soc = max(min(max_soc[t], soc + (max_charge[t] - driving[t])), 0.0)
        min_soc[t] = min(min_soc[t], soc)
    soc = min_soc[-1]
    for t in range(steps - 1, -steps, -1):
        soc = min(max(min_soc[t - 1], soc - (max_charge[t] - driving[t])), max_soc[t - 1])
        if t < 0 and soc == min_soc[t - 1]:
            break
        min_soc[t - 1] = soc
    soc = min_soc[0]
    for t in range(1 - steps, steps):
        soc = min(max(min_soc[t], soc - (driving[t] + max_discharge[t])), max_soc[t])
        if t > 0 and soc == min_soc[t]:
            break
        min_soc[t] = soc


@njit(cache=True)
def _final_soc(soc: float, max_charge: np.ndarray, driving: np.ndarray, max_soc: np.ndarray) -> float:
    for t in range(len(driving)):
        soc = max(min(max_soc[t], soc + (max_charge[t] - driving[t])), 0.0)
    return soc
