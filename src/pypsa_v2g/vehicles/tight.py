"""This module builds the tight aggregate: a few batteries whose SoC and power limits match what the cars can do.

docs/fleets.md gives the reasoning, and the prices on which the constants were chosen.
"""

from collections.abc import Iterator

import numpy as np

from pypsa_v2g.config import VehiclesConfig
from pypsa_v2g.runtime.kernels import njit
from pypsa_v2g.vehicles.cars import Cars
from pypsa_v2g.vehicles.groups import Groups
from pypsa_v2g.vehicles.soc import cyclic_soc_bounds

_TIME_AT_CHARGER = (0.35, 0.6)
"""The next two constants each have a value for fleets that spend up to and from these shares of time at a charger."""
_URGENT_SHARE = (0.6, 0.4)
"""This share of the smart cars' energy, with the fewest hours at a charger to choose from, counts as urgent."""
_HEADROOM_WHILE_AWAY = (0.05, 0.2)
"""A smart car that is away lends this share of its headroom to the others, but none for urgent energy."""
_TOLERANCE = 1e-12


def bidirectional_group(cars: Cars, car: VehiclesConfig) -> Groups:
    """Return one battery between the cars' SoC bounds. A car that is away is held midway between its bounds."""
    power_factor = _power_factor(cars)
    total = np.zeros((4, len(cars.steps)))
    for plugged, driving_kw, min_soc, max_soc in _soc_bounds(cars, car, feeds_back=True):
        middle = (min_soc + max_soc) / 2
        power = plugged
        if power_factor < 1:
            path_kw = abs(np.diff(middle, prepend=middle[-1]) * (car.battery_kwh / cars.step_h) + driving_kw)
            needed = np.minimum(path_kw * (1 / (car.charger_kw * car.charge_efficiency)), plugged)
            power = needed + power_factor * (plugged - needed)
        for row, values in enumerate((power, driving_kw, middle, (max_soc - min_soc) * _stays_plugged(plugged))):
            total[row] += values
    power, driving_kw, middle, headroom = total / len(cars)
    series = power, driving_kw, middle - headroom / 2, middle + headroom / 2
    return Groups(np.ones(1), *(values[None].clip(0) for values in series))


def smart_groups(cars: Cars, car: VehiclesConfig) -> Groups:
    """Return two batteries, for urgent energy and for the rest, whose SoC is the energy charged ahead of need.

    Each kWh has a window, from when the battery has room for it to when it is due. One pool would let a kWh with a
    long window lend it to one with a short window.
    """
    soc_per_kw = cars.step_h / car.battery_kwh
    full_power = car.charger_kw * car.charge_efficiency * soc_per_kw
    time_at_charger = (cars.plugged > 0).mean()
    urgent_share = np.interp(time_at_charger, _TIME_AT_CHARGER, _URGENT_SHARE)
    lent_while_away = np.array([0.0, np.interp(time_at_charger, _TIME_AT_CHARGER, _HEADROOM_WHILE_AWAY)])
    windows = [
        _charging_windows(driving_kw * soc_per_kw, min_soc, max_soc, plugged)
        for plugged, driving_kw, min_soc, max_soc in _soc_bounds(cars, car, feeds_back=False)
    ]
    energy, plugged_steps = np.hstack([lots[2:] for lots in windows])
    urgent_steps = (
        np.quantile(plugged_steps, urgent_share, weights=energy, method="inverted_cdf") if len(energy) else 0.0
    )
    total = np.zeros((4, 2, len(cars.steps)))
    for plugged, (opens, closes, energy, plugged_steps) in zip(cars.plugged, windows, strict=True):
        relaxed = plugged_steps > urgent_steps
        _add_car(total, opens, closes, energy, relaxed, plugged * full_power, _stays_plugged(plugged))
    # Each battery has the size of half of the cars'.
    power, due, ahead, away = total * 2 / len(cars)
    needed = due + (ahead - np.roll(ahead, 1, axis=1)) / 2
    power -= (1 - _power_factor(cars)) * (power - needed).clip(0, power)
    withheld = away * (1 - lent_while_away[:, None]) / 2
    return Groups(np.full(2, 0.5), power / full_power, due / soc_per_kw, withheld, ahead - withheld)


def _power_factor(cars: Cars) -> float:
    """Return the harmonic over the arithmetic mean of the cars' powers, which is 1 if they are alike.

    In a pool, fast chargers would fill the cars that have slow ones. So this factor scales the power beyond what the
    middle path needs, and the pool takes as long to charge as its cars do on average.
    """
    shares = np.asarray(cars.power_share)
    return float(1 / (shares.mean() * (1 / shares).mean()))


def _soc_bounds(cars: Cars, car: VehiclesConfig, feeds_back: bool) -> Iterator[tuple[np.ndarray, ...]]:
    """Yield each car's `plugged`, driving and SoC bounds. One car at a time stays in the processor's cache."""
    for plugged, driving_kw, min_level in zip(cars.plugged, cars.driving_kw, cars.min_level, strict=True):
        bounds = cyclic_soc_bounds(plugged[None], driving_kw[None], (min_level, 1.0), cars.step_h, car, feeds_back)
        yield plugged, *(series[0] for series in bounds)


def _stays_plugged(plugged: np.ndarray) -> np.ndarray:
    """Return whether a car is at a charger both in a step and in the next."""
    at_charger = plugged > 0
    return at_charger & np.append(at_charger[1:], at_charger[0])


@njit(cache=True)
def _charging_windows(
    driving: np.ndarray, min_soc: np.ndarray, max_soc: np.ndarray, plugged: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Return the first step, last step, size and plugged steps of each lot of a car's energy, first in, first out.

    The period repeats, so a last step may lie in a later round.
    """
    steps = len(driving)
    earliest, latest, plugged_before = np.empty(steps), np.empty(steps), np.zeros(steps + 1)
    for step in range(steps):
        earliest[step] = max(max_soc[step] - max_soc[step - 1] + driving[step], 0.0)
        latest[step] = max(min_soc[step] - min_soc[step - 1] + driving[step], 0.0)
        plugged_before[step + 1] = plugged_before[step] + plugged[step]
    opens, closes = np.empty(2 * steps + 2, np.int64), np.empty(2 * steps + 2, np.int64)
    energy, plugged_steps = np.empty(2 * steps + 2), np.empty(2 * steps + 2)
    count = 0
    total = latest.sum()
    if total > 1e-9:
        # The room that the car has at the start is used up first.
        headroom = max_soc[-1] - min_soc[-1]
        rounds = int(headroom / total)
        close, due = rounds * steps, latest[0] - (headroom - rounds * total)
        for step in range(steps):
            left = earliest[step]
            while left > _TOLERANCE and count < len(energy):
                while due <= _TOLERANCE or close < step:
                    close += 1
                    due += latest[close % steps]
                opens[count], closes[count], energy[count] = step, close, min(left, due)
                plugged_steps[count] = (
                    close // steps * plugged_before[-1] + plugged_before[close % steps + 1] - plugged_before[step]
                )
                left, due, count = left - energy[count], due - energy[count], count + 1
    # Copies free the unused room, as the lots of all cars are kept.
    return opens[:count].copy(), closes[:count].copy(), energy[:count].copy(), plugged_steps[:count].copy()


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
    """Add one car's power, energy due, headroom, and headroom while away to `total`, as (quantity, group, step)."""
    steps = len(power)
    opened, due, ahead = np.zeros((2, steps)), np.zeros((2, steps)), np.zeros(2)
    for lot in range(len(energy)):
        group = int(relaxed[lot])
        opened[group, opens[lot]] += energy[lot]
        due[group, closes[lot] % steps] += energy[lot]
        ahead[group] += energy[lot] * (closes[lot] // steps)
    for t in range(steps):
        # The charger first serves each group's middle path, which keeps both feasible. The rest goes by their room.
        total_headroom = ahead[0] + ahead[1] + opened[0, t] + opened[1, t]
        spare = max(power[t] - (opened[0, t] + opened[1, t] + due[0, t] + due[1, t]) / 2, 0.0)
        for group in range(2):
            headroom = ahead[group] + opened[group, t]
            ahead[group] = max(headroom - due[group, t], 0.0)
            total[0, group, t] += min(
                headroom, (opened[group, t] + due[group, t]) / 2 + spare * headroom / (total_headroom + _TOLERANCE)
            )
            total[1, group, t] += due[group, t]
            total[2, group, t] += ahead[group]
            total[3, group, t] += 0.0 if stays[t] else ahead[group]
