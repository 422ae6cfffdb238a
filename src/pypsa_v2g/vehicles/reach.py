"""The levels that a battery can reach, and those that it must keep for later. All are kWh at the end of each step."""

import numpy as np
from numba import njit

from pypsa_v2g.vehicles.battery import charge_at_once


@njit(cache=True)
def least_levels(due_kwh: np.ndarray, most_rise_kwh: np.ndarray) -> np.ndarray:
    """The lowest levels from which all that is due later can be met, so that no plan leaves the next one stranded."""
    least_kwh = due_kwh.copy()
    for t in range(len(due_kwh) - 2, -1, -1):
        least_kwh[t] = max(due_kwh[t], least_kwh[t + 1] - most_rise_kwh[t + 1])
    return least_kwh


def highest_levels(
    most_stored_kwh: np.ndarray, driving_kwh: np.ndarray, battery_kwh: float, start_kwh: float
) -> tuple[np.ndarray, np.ndarray]:
    """Those of a car that charges at once, and what its trips lack even so, which it must charge elsewhere."""
    empty = np.zeros(len(driving_kwh))
    stored_kwh, missing_kwh = charge_at_once(most_stored_kwh, driving_kwh, empty, battery_kwh, start_kwh)
    return np.clip(start_kwh + np.cumsum(stored_kwh - (driving_kwh - missing_kwh)), 0, battery_kwh), missing_kwh
