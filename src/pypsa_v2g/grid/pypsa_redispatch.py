"""Redispatch for anyone's PyPSA network."""

import copy
import logging
from collections.abc import Iterable
from dataclasses import dataclass, replace
from numbers import Integral

import numpy as np
import pandas as pd
import pypsa
import xarray as xr

from pypsa_v2g.errors import InputError, SolveError
from pypsa_v2g.grid.moves import tariff_for
from pypsa_v2g.grid.outages import with_outages
from pypsa_v2g.grid.pypsa_grid import BRANCHES, outage_shares, read_topology
from pypsa_v2g.grid.pypsa_schedules import UnitReader
from pypsa_v2g.grid.schedules import BACKUP, NOISE_MW, Schedules
from pypsa_v2g.grid.slices import SliceResult, movable_storage, solve_slice, with_storage
from pypsa_v2g.grid.topology import Topology

logger = logging.getLogger(__name__)

_RESULTS = {
    "Generator": ["p"],
    "StorageUnit": ["p", "p_store", "p_dispatch", "state_of_charge", "spill"],
    "Store": ["p", "e"],
}


@dataclass(frozen=True)
class RedispatchResult:
    cost: float
    """EUR, net of what plants save by going down; with backup and the market's CO2 price, without the surcharge."""
    objective: float
    """EUR with the surcharge and the fee on trade."""
    lower_bound: float
    """No redispatch has a lower objective."""
    network: pypsa.Network
    """A copy of the grid with the new dispatch and flows, and a generator wherever backup was needed."""
    up_mwh: float
    """Plants and storage, without backup."""
    down_mwh: float
    backup_mwh: float
    overlap_mwh: float
    """What storage charges and discharges in the same step."""
    binding_outages: tuple[tuple[str, str], ...] = ()
    """(component, name) of the branches whose outage brings some branch to its limit."""
    splitting_outages: tuple[tuple[str, str], ...] = ()
    """Those whose outage would split the grid. The result is not secure against them."""


def redispatch(
    n: pypsa.Network,
    market: pypsa.Network,
    *,
    surcharge: float | None = None,
    backup_price: float | None = None,
    slice_hours: int = 168,
    method: str = "auto",
    storage: str = "all",
    gap: float = 1e-4,
    threads: int = 1,
    outages: str | Iterable[str | tuple[str, str]] | None = None,
) -> RedispatchResult:
    """The cheapest change of the solved `market`'s schedules that keeps the flows of `n` within s_nom * s_max_pu.

    Both networks have the same generators and storage, by name. Neither is changed.

    `surcharge` (EUR/MWh) is paid on every move. By default it is 5, and trade beyond the market's pays a fee, so that
    nothing moves unless a line is overloaded. A number comes without that fee; 0 gives the nodal optimum.

    `backup_price` (EUR/MWh) is by default 1000, or twice the dearest plant's cost if that is more; `math.inf` allows
    no backup. Storage starts and ends each slice of `slice_hours` at the market's level, and `storage` says which may
    move: "none", "ev" or "all". `method` is "auto", "ptdf" or "split"; `gap` is the relative distance to the lower
    bound at which `split` stops.

    With `outages`, the same limits also hold after any one of them: "all", or names of lines, or pairs (component,
    name). An outage takes one of a branch's `num_parallel` circuits. One that would split the grid is only reported.
    """
    if not isinstance(slice_hours, Integral) or slice_hours < 1:
        raise InputError(f"slice_hours is {slice_hours!r}; give a whole number from 1 up.")
    # The memo leaves the optimisation model behind, which can hold a solver that cannot be copied.
    n = copy.deepcopy(n, {id(n._model): None})
    reader = UnitReader(n, market)
    topology, schedules = read_topology(n, reader.buses), reader.schedules()
    _check_balance(n, market, schedules)
    if outages is not None:
        topology = with_outages(topology, outage_shares(n, topology.branches, outages))
    schedules = with_storage(schedules, movable_storage(schedules, storage))
    tariff = tariff_for(schedules, surcharge, backup_price)
    number = (np.cumsum(schedules.step_h) - schedules.step_h + 1e-9) // slice_hours
    edges = [*np.unique(number, return_index=True)[1], len(number)]
    parts = []
    for i, steps in enumerate(map(slice, edges[:-1], edges[1:]), start=1):
        try:
            parts.append(solve_slice(topology.during(steps), schedules.during(steps), tariff, method, gap, threads))
        except SolveError as error:
            span = f"{n.snapshots[steps.start]} to {n.snapshots[steps.stop - 1]}"
            raise SolveError(f"Redispatch slice {i} of {len(edges) - 1} ({span}): {error}") from None
    return _result(n, market, reader, topology, schedules, parts)


def _check_balance(n: pypsa.Network, market: pypsa.Network, schedules: Schedules) -> None:
    """Other loads than the market's would pass for congestion. Only the losses of links may explain a difference."""
    mismatch_mw = schedules.injection_mw().sum(axis=1)
    flows = market.links_t.p0.reindex(n.snapshots)
    trade = flows.columns.difference(n.links.index)
    losses_mw = abs(flows[trade] + market.links_t.p1.reindex(index=n.snapshots, columns=trade)).sum(axis=1).to_numpy()
    if np.isnan(mismatch_mw).any():
        raise InputError(f"A load or schedule is NaN at {n.snapshots[np.isnan(mismatch_mw).argmax()]}; fill it in.")
    allowed_mw = losses_mw + 1e-3 + 1e-5 * abs(schedules.injectors.power_mw.values).sum(axis=1)
    if (wrong := abs(mismatch_mw) > allowed_mw).any():
        raise InputError(
            f"At {n.snapshots[wrong.argmax()]} the market's schedules differ from the grid's load by "
            f"{mismatch_mw[wrong.argmax()]:+.4g} MW; give both networks the same total load."
        )


def _result(
    n: pypsa.Network,
    market: pypsa.Network,
    reader: UnitReader,
    topology: Topology,
    before: Schedules,
    parts: list[SliceResult],
) -> RedispatchResult:
    groups = [[getattr(part.after, name) for part in parts] for name in ("injectors", "storages", "links")]
    injectors, storages, links = (xr.concat(group, "step", coords="minimal", compat="override") for group in groups)
    after = replace(before, injectors=injectors, storages=storages, links=links)
    backup_mw = np.vstack([part.backup_mw for part in parts])
    _copy_market(n, market, reader)
    _write_units(n, reader, after)
    _write_grid(n, topology, after, np.vstack([part.flows_mw for part in parts]), backup_mw)
    change_mw = np.hstack(before.change_mw(after))
    overlap_mwh = float(after.weight_h @ after.overlap_mw().sum(axis=1))
    if overlap_mwh > 1e-3 + 1e-4 * float(after.weight_h @ storages.charge_mw.values.sum(axis=1)):
        logger.warning("Storage charges and discharges %.4g MWh at once; a higher surcharge stops it.", overlap_mwh)
    binding = np.vstack([part.worst.binding for part in parts]).any(axis=0)
    return RedispatchResult(
        cost=sum(part.cost_eur for part in parts),
        objective=sum(part.record.objective for part in parts),
        lower_bound=sum(part.record.lower_bound for part in parts),
        network=n,
        up_mwh=float(after.weight_h @ change_mw.clip(0).sum(axis=1)),
        down_mwh=float(after.weight_h @ (-change_mw).clip(0).sum(axis=1)),
        backup_mwh=float(after.weight_h @ abs(backup_mw).sum(axis=1)),
        overlap_mwh=overlap_mwh,
        binding_outages=tuple(topology.branches[binding]),
        splitting_outages=tuple(topology.branches[topology.splitting_outages()]),
    )


def _copy_market(n: pypsa.Network, market: pypsa.Network, reader: UnitReader) -> None:
    for component, attributes in (_RESULTS | {"Link": ["p", *reader.ports.values()]}).items():
        own, traded = n.components[component], market.components[component]
        own.static["e_nom_opt" if component == "Store" else "p_nom_opt"] = reader.capacity(component, own.static.index)
        for attribute in attributes:
            series = traded.dynamic[attribute].reindex(index=n.snapshots, columns=own.static.index)
            own.dynamic[attribute] = series.astype(float).fillna(0.0)
    n.loads_t["p"] = n.get_switchable_as_dense("Load", "p_set")
    n.buses_t["marginal_price"] = n.buses_t.marginal_price.iloc[:, :0]


def _write_units(n: pypsa.Network, reader: UnitReader, after: Schedules) -> None:
    def of(units: xr.Dataset, component: str) -> tuple[list[str], xr.Dataset]:
        own = units.isel(unit=units.component.values == component)
        return list(own.name.values), own

    def set_links(names: list[str], p0: np.ndarray, p1: np.ndarray) -> None:
        n.links_t.p[names], n.links_t.p0[names], n.links_t.p1[names] = p0, p0, p1

    names, plants = of(after.injectors, "Generator")
    n.generators_t.p[names] = plants.power_mw.values / n.generators.sign[names].to_numpy(float)
    names, units = of(after.storages, "StorageUnit")
    results = {
        "p_store": "charge_mw",
        "p_dispatch": "discharge_mw",
        "state_of_charge": "level_mwh",
        "spill": "spill_mw",
    }
    for attribute, variable in results.items():
        n.storage_units_t[attribute][names] = units[variable].values
    n.storage_units_t["p"] = n.storage_units_t.p_dispatch - n.storage_units_t.p_store
    names, stores = of(after.storages, "Store")
    drawn_mw = (stores.discharge_mw / stores.discharge_efficiency).values
    stored_mw = (stores.charge_mw * stores.charge_efficiency).values
    batteries = reader.batteries.reindex(names).fillna("")
    for links, sign, inner_mw in ((batteries.charger, 1, stored_mw), (batteries.discharger, -1, drawn_mw)):
        has = (links != "").to_numpy()
        market_mw = np.zeros_like(inner_mw)
        market_mw[:, has] = abs(n.links_t["p1" if sign == 1 else "p0"][links[has]])
        n.stores_t.p[names] = n.stores_t.p[names] - sign * (inner_mw - market_mw) * has
        outer_mw = (stores.charge_mw if sign == 1 else stores.discharge_mw).values
        entering, leaving = (outer_mw, inner_mw)[::sign]
        set_links(list(links[has]), entering[:, has], -leaving[:, has])
    direct = (batteries.charger == "").to_numpy()
    n.stores_t.p[list(batteries.index[direct])] = (drawn_mw - stored_mw)[:, direct]
    n.stores_t.e[names] = stores.level_mwh.values
    flow_mw = after.links.flow_mw
    set_links(list(after.links.name.values), flow_mw.values, -(flow_mw * after.links.efficiency).values)


def _write_grid(
    n: pypsa.Network, topology: Topology, after: Schedules, flows_mw: np.ndarray, backup_mw: np.ndarray
) -> None:
    flows = pd.DataFrame(flows_mw, n.snapshots, topology.branches)
    for component in BRANCHES:
        branches = n.components[component]
        own = flows.loc[:, topology.branches.get_level_values(0) == component].droplevel(0, axis=1)
        branches.dynamic["p0"] = own.reindex(columns=branches.static.index, fill_value=0.0)
        branches.dynamic["p1"] = -branches.dynamic["p0"]
        branches.static["s_nom_opt"] = branches.static.s_nom
    injection_mw = pd.DataFrame(after.injection_mw() + backup_mw, n.snapshots, topology.buses)
    n.buses_t["p"] = injection_mw.reindex(columns=n.buses.index, fill_value=0.0)
    backup = pd.DataFrame(backup_mw, n.snapshots, topology.buses).loc[:, (abs(backup_mw) > NOISE_MW).any(axis=0)]
    if len(backup.columns):
        if BACKUP not in n.carriers.index:
            n.add("Carrier", BACKUP)
        buses, names = list(backup.columns), list(backup.columns + " redispatch backup")
        size = dict.fromkeys(("p_nom", "p_nom_opt"), abs(backup).max().to_numpy())
        n.add("Generator", names, bus=buses, carrier=BACKUP, p_min_pu=-1.0, **size)
        n.generators_t["p"] = n.generators_t.p.join(backup.set_axis(names, axis=1)).rename_axis(columns="name")
