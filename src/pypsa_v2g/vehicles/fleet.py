"""A stock of electric cars as PyPSA components."""

import zoneinfo
from numbers import Real

import numpy as np
import pandas as pd
import pypsa
from pydantic import ValidationError

from pypsa_v2g.config import VehiclesConfig
from pypsa_v2g.errors import InputError
from pypsa_v2g.inputs.sample.mobility import sample_mobility
from pypsa_v2g.vehicles.battery import charge_at_once
from pypsa_v2g.vehicles.cars import single_cars
from pypsa_v2g.vehicles.components import Pool, add_carriers, add_pool
from pypsa_v2g.vehicles.constraints import FleetOptimization
from pypsa_v2g.vehicles.fitting import checked_profile, fit_to_steps
from pypsa_v2g.vehicles.groups import Groups
from pypsa_v2g.vehicles.names import STRATEGIES, UNMANAGED
from pypsa_v2g.vehicles.representations import represent

Share = float | tuple[float, float]
_CAR = VehiclesConfig()


def add_fleet(
    n: pypsa.Network,
    bus: str,
    cars: float,
    *,
    smart_share: Share = 0.0,
    bidirectional_share: Share = 0.0,
    max_managed_share: float = 1.0,
    smart_cost_eur_per_car: float = 0.0,
    bidirectional_cost_eur_per_car: float = 0.0,
    wear_eur_per_mwh: float = 0.0,
    grid_fee_eur_per_mwh: float = 0.0,
    profile: pd.DataFrame | None = None,
    timezone: str = "Europe/Berlin",
    country: str = "DE",
    battery_kwh: float = _CAR.battery_kwh,
    charger_kw: float = _CAR.charger_kw,
    charge_efficiency: float = _CAR.charge_efficiency,
    discharge_efficiency: float = _CAR.discharge_efficiency,
    initial_level: float | None = None,
    name: str | None = None,
) -> None:
    """Add `cars` electric cars, with their demand, to `bus`. Those that are not smart or bidirectional are unmanaged.

    A share is a number, or a range `(least, most)` within which the solve chooses. A range needs constraints that tie
    the fleet's capacities together. `n.optimize()` adds them from now on, but no file keeps that: solve a network that
    was read, sliced or clustered with `pypsa_v2g.optimize`. The costs per car cover the network's horizon, as
    `capital_cost` does.

    `profile` describes one mean car on the snapshots, or on finer times: `plugged` (share of the time), `driving_kw`
    (drawn from the battery), and optionally `min_level` (share of the battery due at the end of the step),
    `unmanaged_kw` (by default, charging at once) and `en_route_kw` (charging that nobody manages). Without it, trips
    are drawn from synthetic statistics for `timezone` and `country`, with the snapshots taken as UTC.

    A profile that `vehicles.representations.represent` made also holds groups, which each become a battery.

    Wear is paid on each MWh fed back. The grid fee is paid on each MWh that is bought in order to feed back: what
    driving needs pays the same fee in every strategy, and is left out.

    The batteries end as they start, unless `initial_level` gives their share at the start.
    """
    name = f"{bus} EV" if name is None else name
    try:
        car = _car(battery_kwh, charger_kw, charge_efficiency, discharge_efficiency)
        shares = {"smart": _range("smart_share", smart_share)}
        shares["bidirectional"] = _range("bidirectional_share", bidirectional_share)
        costs = {"smart": smart_cost_eur_per_car, "bidirectional": bidirectional_cost_eur_per_car}
        amounts = {f"{strategy}_cost_eur_per_car": cost for strategy, cost in costs.items()}
        _check_amounts(
            cars=cars, wear_eur_per_mwh=wear_eur_per_mwh, grid_fee_eur_per_mwh=grid_fee_eur_per_mwh, **amounts
        )
        _check_shares(shares, max_managed_share, initial_level)
        _check_place(n, bus, name)
        step_h = n.snapshot_weightings.stores.to_numpy()
        given = _default_profile(n, car, timezone, country) if profile is None else checked_profile(profile)
        profile, groups = fit_to_steps(given, n.snapshots, step_h, car)
        if groups and initial_level is not None:
            raise InputError("initial_level needs a profile without groups; leave it out")
        profile = _supplied(profile, step_h, car, initial_level, cars)
    except InputError as error:
        raise InputError(*(f"fleet '{name}': {problem}" for problem in error.problems)) from None

    pools = []
    for strategy, (least, most) in shares.items():
        own = groups.get(strategy) or Groups.of_mean_car(profile)
        numbers = least * cars, min(most, max_managed_share) * cars, costs[strategy]
        pools.append(Pool(f"{name} {strategy}", strategy, *numbers, own, _avoided_kw(profile, own, step_h)))
    _add_unmanaged(n, bus, name, cars, max_managed_share, profile, pools)
    feed_in_eur_per_mwh = wear_eur_per_mwh + grid_fee_eur_per_mwh / (car.charge_efficiency * car.discharge_efficiency)
    for pool in pools:
        if pool.most_cars > 0:
            add_pool(n, bus, pool, car, feed_in_eur_per_mwh, initial_level)
    if any(pool.is_free for pool in pools):
        n.optimize = FleetOptimization(n)


def _avoided_kw(profile: pd.DataFrame, groups: Groups, step_h: np.ndarray) -> pd.Series:
    """The mean car's unmanaged load, scaled to what the groups drive, so that managing a car saves no energy."""
    mean_kwh = profile.driving_kw.to_numpy() @ step_h
    return profile.unmanaged_kw * (groups.share @ groups.driving_kw @ step_h / mean_kwh if mean_kwh else 1)


def _add_unmanaged(
    n: pypsa.Network, bus: str, name: str, cars: float, most_share: float, profile: pd.DataFrame, pools: list[Pool]
) -> None:
    avoided_kw = sum(pool.least_cars * pool.avoided_kw for pool in pools if not pool.is_free)
    load_mw = (cars * profile.unmanaged_kw - avoided_kw + cars * profile.en_route_kw) / 1e3
    add_carriers(n, UNMANAGED)
    n.add("Load", f"{name} unmanaged", bus=bus, carrier=UNMANAGED, p_set=load_mw, electric_cars=float(cars))
    n.loads.loc[f"{name} unmanaged", "max_managed_cars"] = float(most_share * cars)


def _car(battery_kwh: float, charger_kw: float, charge: float, discharge: float) -> VehiclesConfig:
    try:
        return VehiclesConfig(
            battery_kwh=battery_kwh, charger_kw=charger_kw, charge_efficiency=charge, discharge_efficiency=discharge
        )
    except ValidationError as error:
        raise InputError(*(f"{fault['loc'][0]}: {fault['msg']}" for fault in error.errors())) from None


def _range(argument: str, share: object) -> tuple[float, float]:
    ends = tuple(share) if isinstance(share, tuple | list) else (share, share)
    if len(ends) != 2 or not all(isinstance(end, Real) for end in ends) or not 0 <= ends[0] <= ends[1] <= 1:
        raise InputError(f"{argument} is {share!r}; give a share from 0 to 1")
    return float(ends[0]), float(ends[1])


def _check_amounts(**amounts: float) -> None:
    for argument, amount in amounts.items():
        if not isinstance(amount, Real) or not 0 <= amount < np.inf:
            raise InputError(f"{argument} is {amount!r}; give a number from 0 up")


def _check_shares(shares: dict[str, tuple[float, float]], most: float, initial_level: float | None) -> None:
    _range("max_managed_share", (most, most))
    if (least := sum(ends[0] for ends in shares.values())) > most + 1e-9:
        raise InputError(
            f"smart and bidirectional shares sum to {least:g}, above max_managed_share {most:g}; lower one"
        )
    if initial_level is not None:
        _range("initial_level", (initial_level, initial_level))
        if any(least < most for least, most in shares.values()):
            raise InputError("initial_level needs fixed shares; leave it out, and the batteries end as they start")


def _check_place(n: pypsa.Network, bus: str, name: str) -> None:
    if n.has_scenarios or n.has_periods:
        raise InputError("networks with scenarios or investment periods are not supported; use one network for each")
    if bus not in n.buses.index:
        raise InputError(f"bus '{bus}' is not in the network; add it first")
    if f"{name} unmanaged" in n.loads.index or any(f"{name} {strategy}" in n.buses.index for strategy in STRATEGIES):
        raise InputError("exists already; pass another name")


def _default_profile(n: pypsa.Network, car: VehiclesConfig, timezone: str, country: str) -> pd.DataFrame:
    if not isinstance(n.snapshots, pd.DatetimeIndex):
        raise InputError("trips can only be drawn for snapshots that are times; set such snapshots, or pass a profile")
    if timezone not in zoneinfo.available_timezones():
        raise InputError(f"timezone '{timezone}' is unknown; write it like Europe/Berlin")
    lengths_h = n.snapshot_weightings.stores
    step = pd.Timedelta(minutes=int(np.gcd.reduce([60, *np.round(lengths_h * 60).astype(int)])))
    steps = pd.date_range(n.snapshots.min(), n.snapshots.max() + pd.Timedelta(hours=lengths_h.max()), freq=step)
    return represent(single_cars(car, steps, sample_mobility(), timezone, country, places=False), car)


def _supplied(
    profile: pd.DataFrame, step_h: np.ndarray, car: VehiclesConfig, initial_level: float | None, cars: float
) -> pd.DataFrame:
    """The profile with its unmanaged load, once it is certain that charging can supply its driving."""
    stored_kwh, missing_kwh = charge_at_once(
        profile.plugged.to_numpy() * car.charger_kw * car.charge_efficiency * step_h,
        profile.driving_kw.to_numpy() * step_h,
        profile.min_level.to_numpy() * car.battery_kwh,
        car.battery_kwh,
        None if initial_level is None else initial_level * car.battery_kwh,
    )
    if missing_kwh.sum() > 1e-6:
        raise InputError(
            f"no charging can supply its driving and minimum level: {missing_kwh.sum():.4g} kWh per car are missing "
            f"({missing_kwh.sum() * cars:,.0f} kWh in all), first at {profile.index[np.argmax(missing_kwh > 1e-9)]}; "
            "plug in for longer, drive less, or enlarge the charger or the battery"
        )
    if "unmanaged_kw" in profile:
        return profile
    return profile.assign(unmanaged_kw=stored_kwh / step_h / car.charge_efficiency)
