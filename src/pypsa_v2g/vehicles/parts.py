"""The fleets of a network: the constraints that tie their components, and their results."""

import linopy
import numpy as np
import pandas as pd
import pypsa
import xarray as xr

from pypsa_v2g.vehicles.names import PER_CAR, STRATEGIES, TIED_TO_CHARGER, carrier_of


def pools(n: pypsa.Network) -> pd.DataFrame:
    """A row for each fleet, managed strategy and group, indexed by the battery's bus: the charger and its attributes.

    `leader` is the charger of the strategy's first group.
    """
    strategy = n.links.carrier.map({carrier_of(strategy, "charger"): strategy for strategy in STRATEGIES})
    chargers = n.links.assign(strategy=strategy).dropna(subset="strategy").rename_axis("charger").reset_index()
    chargers["fleet"] = [bus[: bus.rfind(f" {own}")] for bus, own in zip(chargers.bus1, chargers.strategy, strict=True)]
    return chargers.assign(leader=chargers.groupby(["fleet", "strategy"]).charger.transform("first")).set_index("bus1")


def add_fleet_constraints(n: pypsa.Network) -> None:
    """Add `fleet_size` and `managed_limit` to `n.model` for the fleets of free size."""
    if n.links.empty or PER_CAR not in n.links:
        return
    managed = pools(n)
    free = managed[managed.p_nom_extendable]
    if not free.empty:
        _fleet_size(n, free)
        _managed_limit(n, free)


def _capacity(
    n: pypsa.Network, component: str, names: pd.Index | pd.Series, labels: pd.Index
) -> linopy.LinearExpression:
    variable = n.model[f"{component}-{'e_nom' if component == 'Store' else 'p_nom'}"]
    return (1 * variable.sel(name=list(names))).assign_coords(name=list(labels))


def _fleet_size(n: pypsa.Network, free: pd.DataFrame) -> None:
    """Every capacity of a pool is its number of cars times that of one car."""
    for part, component in (TIED_TO_CHARGER | {"charger": "Link"}).items():
        static = n.components[component].static
        owners = free[(free.index + f" {part}").isin(static.index) & (free.index + f" {part}" != free.leader)]
        if owners.empty:
            continue
        names = owners.index + f" {part}"
        per_car = static.loc[names, PER_CAR].to_numpy() / n.links.loc[owners.leader, PER_CAR].to_numpy()
        ratio = xr.DataArray(per_car, {"name": list(names)})
        charger = _capacity(n, "Link", owners.leader, names)
        n.model.add_constraints(_capacity(n, component, names, names) - charger * ratio == 0, name=f"fleet_size {part}")


def _managed_limit(n: pypsa.Network, free: pd.DataFrame) -> None:
    """Smart and bidirectional cars together stay within the managed share of the stock."""
    managed = pools(n)
    for fleet in free.fleet.unique():
        own = managed[managed.fleet == fleet]
        limit_mw = n.loads.max_managed_cars[f"{fleet} unmanaged"] * own.groupby("strategy")[PER_CAR].sum().iloc[0]
        room_mw = limit_mw - own.p_nom[~own.p_nom_extendable].sum()
        chosen = own[own.p_nom_extendable]
        if chosen.p_nom_max.sum() > room_mw * (1 + 1e-9):
            chargers = n.model["Link-p_nom"].sel(name=list(chosen.charger))
            n.model.add_constraints(chargers.sum() <= max(room_mw, 0), name=f"managed_limit {fleet}")


def pool_power_mw(n: pypsa.Network) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Charging and discharging of each pool of a solved network, on the side of the grid."""
    managed = pools(n)
    charge = n.links_t.p0.reindex(columns=managed.charger, fill_value=0.0).set_axis(managed.index, axis=1)
    discharge = -n.links_t.p1.reindex(columns=managed.index + " discharger", fill_value=0.0)
    return charge, discharge.set_axis(managed.index, axis=1)


def overlap_mwh(n: pypsa.Network) -> pd.Series:
    """Energy that each pool charges and discharges in the same step."""
    return n.snapshot_weightings.generators @ np.minimum(*pool_power_mw(n)).clip(lower=0)
