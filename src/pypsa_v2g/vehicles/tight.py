"""The tight aggregate: limits on level and power under which a few batteries can do about what all the cars can.

docs/fleets.md gives the reasoning, and the prices on which the constants were chosen.
"""

import numpy as np
from numba import njit

from pypsa_v2g.config import VehiclesConfig
from pypsa_v2g.vehicles.battery import reachable
from pypsa_v2g.vehicles.cars import Cars
from pypsa_v2g.vehicles.groups import Groups

_URGENT_SHARE = 0.4
"""Of the smart cars' energy, the share that has the fewest hours at a charger to choose from."""
_ROOM_WHILE_AWAY = np.array([0.0, 0.2])
"""How much of its room a smart car that is away lends the others: for urgent energy, and for the rest."""
_NOISE = 1e-12


def bidirectional_group(cars: Cars, car: VehiclesConfig) -> Groups:
    """One battery between the cars' lowest and highest levels. A car that is away is held midway between its own."""
    driving_kw, lowest, highest = _reachable(cars, car, feeds_back=True)
    middle = (lowest + highest).mean(axis=0) / 2
    room = ((highest - lowest) * _stays(cars)).mean(axis=0)
    series = cars.plugged.mean(axis=0), driving_kw.mean(axis=0), middle - room / 2, middle + room / 2
    return Groups(np.ones(1), *(own[None].clip(0) for own in series))


def smart_groups(cars: Cars, car: VehiclesConfig) -> Groups:
    """Two batteries, for urgent energy and for the rest, whose level is the energy charged ahead of need.

    Each kWh has a window, from when the battery has room for it to when it is due. One pool would let a kWh with a
    long window lend it to one with a short window.
    """
    driving_kw, lowest, highest = _reachable(cars, car, feeds_back=False)
    per_kw = cars.step_h / car.battery_kwh
    full_power = car.charger_kw * car.charge_efficiency * per_kw
    stays = _stays(cars)

    def windows(number: int) -> tuple[np.ndarray, ...]:
        return _windows(driving_kw[number] * per_kw, lowest[number], highest[number], cars.plugged[number])

    energy, choice = np.hstack([windows(number)[2:] for number in range(len(cars))])
    limit = np.quantile(choice, _URGENT_SHARE, weights=energy, method="inverted_cdf") if len(energy) else 0.0
    total = np.zeros((4, 2, len(cars.steps)))
    for number in range(len(cars)):
        opens, closes, energy, choice = windows(number)
        _add_car(total, opens, closes, energy, choice > limit, cars.plugged[number] * full_power, stays[number])
    # Each battery has the size of half of the cars'.
    power, due, ahead, away = total * 2 / len(cars)
    withheld = away * (1 - _ROOM_WHILE_AWAY[:, None]) / 2
    return Groups(np.full(2, 0.5), power / full_power, due / per_kw, withheld, ahead - withheld)


def _reachable(cars: Cars, car: VehiclesConfig, feeds_back: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    return reachable(cars.plugged, cars.driving_kw, (cars.min_level, 1.0), cars.step_h, car, feeds_back)


def _stays(cars: Cars) -> np.ndarray:
    """Whether a car is at a charger both in a step and in the next."""
    plugged = cars.plugged > 0
    return plugged & np.roll(plugged, -1, axis=1)


@njit(cache=True)
def _windows(
    driving: np.ndarray, lowest: np.ndarray, highest: np.ndarray, plugged: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """One car's energy in lots, first in, first out: their first step, last step, size, and steps at a charger.

    The period repeats, so a last step may lie in a later round.
    """
    steps = len(driving)
    earliest = np.maximum(highest - np.roll(highest, 1) + driving, 0.0)
    latest = np.maximum(lowest - np.roll(lowest, 1) + driving, 0.0)
    before = np.append(0.0, np.cumsum(plugged))
    opens, closes = np.empty(2 * steps + 2, np.int64), np.empty(2 * steps + 2, np.int64)
    energy, choice = np.empty(2 * steps + 2), np.empty(2 * steps + 2)
    count = 0
    total = latest.sum()
    if total > 1e-9:
        # The room that the car has at the start is used up first.
        room = highest[-1] - lowest[-1]
        rounds = int(room / total)
        close, due = rounds * steps, latest[0] - (room - rounds * total)
        for step in range(steps):
            left = earliest[step]
            while left > _NOISE and count < len(energy):
                while due <= _NOISE or close < step:
                    close += 1
                    due += latest[close % steps]
                opens[count], closes[count], energy[count] = step, close, min(left, due)
                choice[count] = close // steps * before[-1] + before[close % steps + 1] - before[step]
                left, due, count = left - energy[count], due - energy[count], count + 1
    return opens[:count], closes[:count], energy[:count], choice[:count]


@njit(cache=True)
def _add_car(
    total: np.ndarray,
    opens: np.ndarray,
    closes: np.ndarray,
    energy: np.ndarray,
    relaxed: np.ndarray,
    power: np.ndarray,
    stays: np.ndarray,
) -> None:
    """Add to `total`, as (quantity, group, step): power, energy due, room ahead of need, and that room while away."""
    steps = len(power)
    opened, due, ahead = np.zeros((2, steps)), np.zeros((2, steps)), np.zeros(2)
    for lot in range(len(energy)):
        group = int(relaxed[lot])
        opened[group, opens[lot]] += energy[lot]
        due[group, closes[lot] % steps] += energy[lot]
        ahead[group] += energy[lot] * (closes[lot] // steps)
    for t in range(steps):
        # The charger first serves each group's middle path, which keeps both feasible. The rest goes by their room.
        all_room = ahead[0] + ahead[1] + opened[0, t] + opened[1, t]
        spare = max(power[t] - (opened[0, t] + opened[1, t] + due[0, t] + due[1, t]) / 2, 0.0)
        for group in range(2):
            room = ahead[group] + opened[group, t]
            ahead[group] = max(room - due[group, t], 0.0)
            total[0, group, t] += min(room, (opened[group, t] + due[group, t]) / 2 + spare * room / (all_room + _NOISE))
            total[1, group, t] += due[group, t]
            total[2, group, t] += ahead[group]
            total[3, group, t] += 0.0 if stays[t] else ahead[group]
