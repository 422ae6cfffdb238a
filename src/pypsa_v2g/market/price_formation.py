"""This module adds to a market's model what makes prices swing: must-run, commitment, and stepped costs and bids.

A unit stays one PyPSA component at its true cost, and carries the parameters as further attributes. Its steps are
variables that have only bounds, which linopy builds cheaply and split merges into one merit order. Their names have
no dash, or PyPSA would copy each step into the network.
"""

from collections.abc import Iterator, Sequence
from typing import Any, cast

import numpy as np
import pandas as pd
import pypsa
import xarray as xr
from linopy import LinearExpression as Expression

from pypsa_v2g.market.names import CO2_CAP, MUST_RUN

STEP_MW = 300
"""A step is about as large as a plant, so that small fleets need few variables."""
MAX_STEPS = 8
MAX_SUPPORT_STEPS = 3
_STEPPED = ("max_efficiency", "bid_slope_eur_per_mwh")
_OUTPUT = {"Generator": "Generator-p", "Link": "Link-p", "StorageUnit": "StorageUnit-p_dispatch"}


class _Units:
    """These are the units of one component for which any of `attributes` is set, with power measured as output."""

    def __init__(self, n: pypsa.Network, component: str, attributes: Sequence[str]) -> None:
        self.n = n
        self.component = component
        static = n.components[component].static
        self.static = static[(static.reindex(columns=attributes) > 0).any(axis=1)]

    def __getitem__(self, attribute: str) -> xr.DataArray:
        return xr.DataArray(
            self.static.reindex(columns=[attribute], fill_value=0)[attribute].astype(float), dims="name"
        )

    def series(self, attribute: str) -> xr.DataArray:
        table = self.n.get_switchable_as_dense(self.component, attribute, inds=self.static.index)
        return xr.DataArray(table.rename_axis(columns="name"))

    def per_output(self, power: Any) -> Any:
        """Convert a link's power, which is its input."""
        return power * (self.series("efficiency") if self.component == "Link" else 1)

    @property
    def output(self) -> Expression:
        return self.per_output(self.n.model[_OUTPUT[self.component]].sel(name=self.static.index))

    @property
    def available_share(self) -> xr.DataArray:
        return self.per_output(self.series("p_max_pu"))

    @property
    def must_run_mw(self) -> xr.DataArray:
        table = self.n.components[self.component].dynamic.get(MUST_RUN, pd.DataFrame(index=self.n.snapshots))
        return xr.DataArray(table.reindex(columns=self.static.index.rename("name"), fill_value=0.0).astype(float))

    def add_variable(self, name: str, max_mw: xr.DataArray, cost_eur_per_mwh: xr.DataArray | None) -> Expression:
        """Add a variable from 0 to `max_mw`, for those units and steps where that is a number."""
        model = self.n.model
        max_mw = max_mw.transpose("snapshot", "name", ...)
        masked = model.add_variables(0, max_mw.fillna(0), name=f"{self.component} {name}", mask=max_mw.notnull())
        variable = cast(Expression, masked.fillna(0))
        if cost_eur_per_mwh is not None:
            weights = xr.DataArray(self.n.snapshot_weightings.objective)
            model.objective = model.objective.expression + (variable * (weights * cost_eur_per_mwh.fillna(0))).sum()
        return variable

    def add_within_capacity(self, name: str, less_mw: xr.DataArray, share: xr.DataArray) -> Expression:
        """Add a variable up to `share` of the capacity, be it given or chosen, less `less_mw`."""
        model = self.n.model
        is_free = self["p_nom_extendable"] > 0
        room_mw = self["p_nom"] - less_mw
        variable = self.add_variable(name, (share * room_mw.where(room_mw > 0)).where(~is_free, np.inf), None)
        if len(free := self.static.index[self.static.p_nom_extendable]):
            capacity = model[f"{self.component}-p_nom"].sel(name=free)
            share = share.sel(name=free)
            limit = variable.sel(name=free) - capacity * share <= -share * less_mw.sel(name=free)
            model.add_constraints(limit, name=f"{self.component} {name}_upper")
        return variable


def _having(n: pypsa.Network, *attributes: str) -> Iterator[_Units]:
    return (units for component in _OUTPUT if len((units := _Units(n, component, attributes)).static))


def _midpoints(capacity_mw: xr.DataArray, max_steps: int = MAX_STEPS) -> xr.DataArray:
    """Return the middle of each of a unit's equal steps from 0 to 1, and NaN for the steps that it does not have."""
    count = (capacity_mw / STEP_MW).round().clip(1, max_steps)
    middle = (xr.DataArray(np.arange(max_steps), [pd.RangeIndex(max_steps, name="step")]) + 0.5) / count
    return middle.where(middle < 1)


def _widths_mw(capacity_mw: xr.DataArray, steps: xr.DataArray) -> xr.DataArray:
    return (capacity_mw / steps.count("step")).where(steps.notnull())


def add_price_formation(n: pypsa.Network) -> None:
    """Add the mechanisms that the attributes of the units ask for to `n.model`."""
    _add_must_run(n)
    for units in _having(n, *_STEPPED):
        _add_steps(units)
    for units in _having(n, "pumping_slope_eur_per_mwh"):
        _add_pumping_steps(units)
    for units in _having(n, "supported_mw"):
        _add_negative_bids(units)
    for units in _having(n, "min_load"):
        _add_commitment(units)


def _must_run(n: pypsa.Network) -> Iterator[tuple[str, pd.DataFrame]]:
    """Yield each component that has a minimum output, with that minimum in the terms of its power."""
    for component in _OUTPUT:
        if (output_mw := n.components[component].dynamic.get(MUST_RUN)) is not None:
            efficiency = n.links.efficiency[output_mw.columns] if component == "Link" else 1
            yield component, output_mw / efficiency


def _add_must_run(n: pypsa.Network) -> None:
    for component, power_mw in _must_run(n):
        variable = n.model[_OUTPUT[component]]
        lower = xr.DataArray(power_mw.rename_axis(columns="name")).reindex_like(variable.lower)
        variable.update(lower=lower.fillna(variable.lower))


def _extra_fuel_share(units: _Units) -> xr.DataArray:
    """Return how much more fuel each step burns than a plant of the static `efficiency`, the best step first."""
    best, worst = units["max_efficiency"], units["min_efficiency"]
    step_efficiency = (best - (best - worst) * _midpoints(units["p_nom"])).where(best > 0)
    return (units["efficiency"] / step_efficiency - 1).fillna(0.0)


def _rising_bids(units: _Units) -> xr.DataArray:
    """Return each step's bid beyond cost. A reservoir bids the value of its water where it gives its mean inflow."""
    at_cost_share = units["bid_at_cost_share"]
    if units.component == "StorageUnit":
        inflow_mw = (units.series("inflow") * units["efficiency_dispatch"]).mean("snapshot")
        min_flow_mw = units.must_run_mw.mean("snapshot")
        at_cost_share = ((inflow_mw - min_flow_mw) / (units["p_nom"] - min_flow_mw)).fillna(0.0)
    share = _midpoints(units["p_nom"])
    scarcity_eur_per_mwh = units["scarcity_slope_eur_per_mwh"] * (share - units["scarce_from_share"]).clip(min=0)
    return units["bid_slope_eur_per_mwh"] * (share - at_cost_share) + scarcity_eur_per_mwh


def _add_steps(units: _Units) -> None:
    """Split the given capacity above its must-run output into equal steps, each with its own efficiency and bid."""
    n, component = units.n, units.component
    extra_share = _extra_fuel_share(units)
    extra_eur_per_mwh = _rising_bids(units)
    step_mw = _widths_mw((units.available_share * units["p_nom"] - units.must_run_mw).clip(min=0), extra_eur_per_mwh)
    if extra_share.any():
        fuel_eur_per_mwh = units.series("marginal_cost") - units["variable_eur_per_mwh"]
        extra_eur_per_mwh = extra_eur_per_mwh + fuel_eur_per_mwh * extra_share
    steps = units.add_variable("step", step_mw, extra_eur_per_mwh)
    new = units.add_within_capacity("step_new", units["p_nom"], units.available_share)
    n.model.add_constraints(units.output - steps.sum("step") - new == units.must_run_mw, name=f"{component} step_sum")
    if extra_share.any() and (name := f"GlobalConstraint-{CO2_CAP}") in n.model.constraints:
        co2_t_per_mwh = xr.DataArray(units.static.carrier.map(n.carriers.co2_emissions)) / units["efficiency"]
        extra_t = steps * (xr.DataArray(n.snapshot_weightings.generators) * co2_t_per_mwh * extra_share)
        cap = n.model.constraints[name]
        n.model.remove_constraints(name)
        n.model.add_constraints(cap.lhs + extra_t.sum() <= cap.rhs, name=name)


def _pumping_bids(units: _Units) -> xr.DataArray:
    return units["pumping_slope_eur_per_mwh"] * _midpoints(units["p_nom"])


def _add_pumping_steps(units: _Units) -> None:
    """Let given storage ask for ever lower prices as it charges harder. What is newly built charges at any price."""
    model = units.n.model
    bids = _pumping_bids(units)
    share = -units.series("p_min_pu")
    steps = units.add_variable("pumping_step", share * _widths_mw(units["p_nom"], bids), bids)
    new = units.add_within_capacity("pumping_step_new", units["p_nom"], share)
    charging = model["StorageUnit-p_store"].sel(name=units.static.index)
    model.add_constraints(steps.sum("step") + new - charging == 0, name="StorageUnit pumping_step_sum")


def _negative_bids(units: _Units) -> xr.DataArray:
    return -units["support_eur_per_mwh"] * _midpoints(units["supported_mw"], MAX_SUPPORT_STEPS) ** 2


def support_steps(n: pypsa.Network) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the capacity in MW and the bid beyond cost of each supported generator's steps."""
    units = _Units(n, "Generator", ["supported_mw"])
    bids = _negative_bids(units).transpose("name", "step")
    return _widths_mw(units["supported_mw"], bids).to_pandas(), bids.to_pandas()


def _add_negative_bids(units: _Units) -> None:
    """Let supported plants lose their support when they are curtailed, so that they bid below their cost."""
    bids = _negative_bids(units)
    width_mw = units.available_share * _widths_mw(units["supported_mw"], bids)
    steps = units.add_variable("support_step", width_mw, bids)
    units.n.model.add_constraints(steps.sum("step") - units.output <= 0, name=f"{units.component} support")


def _start_eur_per_mw(units: _Units) -> xr.DataArray:
    """Return the cost of a start per hour of its snapshot, as the objective weights each snapshot by its length."""
    is_link = units.component == "Link"
    running = 0 if is_link else units.series("marginal_cost") - units["variable_eur_per_mwh"]
    start_eur = units["start_eur_per_mw"] + units["start_fuel_mwh_per_mw"] * running * units["efficiency"]
    return start_eur / xr.DataArray(units.n.snapshot_weightings.stores)


def _add_commitment(units: _Units) -> None:
    """Add the linear relaxation of unit commitment, in which any part of the capacity can be online."""
    model, component = units.n.model, units.component
    online = units.add_within_capacity("online", xr.zeros_like(units["p_nom"]), units.available_share)
    started = units.add_variable("started", xr.full_like(units.available_share, np.inf), _start_eur_per_mw(units))
    output = units.output
    model.add_constraints(output - online <= 0, name=f"{component} online_max")
    model.add_constraints(output - online * units["min_load"] >= 0, name=f"{component} online_min")
    rise = (online - online.roll(snapshot=1) - started).isel(snapshot=slice(1, None))
    model.add_constraints(rise <= 0, name=f"{component} starts")


def price_formation_costs_eur(n: pypsa.Network) -> dict[str, float]:
    """Return what the starts, and the bids beyond cost, add to the objective of a solved model."""
    weights = xr.DataArray(n.snapshot_weightings.objective)
    costs = dict.fromkeys(("starts", "bids"), 0.0)
    for part, attributes, name, price in (
        ("starts", ["min_load"], "started", _start_eur_per_mw),
        ("bids", _STEPPED, "step", _rising_bids),
        ("bids", ["pumping_slope_eur_per_mwh"], "pumping_step", _pumping_bids),
        ("bids", ["supported_mw"], "support_step", _negative_bids),
    ):
        for units in _having(n, *attributes):
            costs[part] += float((n.model[f"{units.component} {name}"].solution * price(units) * weights).sum())
    return costs


def write_price_formation(n: pypsa.Network) -> None:
    """Write what the solved mechanisms imply into PyPSA's own attributes, which redispatch and the statistics read.

    `efficiency` and `marginal_cost` become those of the plants that run in each snapshot, and `p_min_pu` holds the
    output that must run or is the minimum load of the capacity that is online.
    """
    minimum_mw = {component: [power_mw] for component, power_mw in _must_run(n) if component != "StorageUnit"}
    for units in _having(n, "min_load"):
        output_mw = n.model[f"{units.component} online"].solution * units["min_load"]
        power_mw = output_mw / units.per_output(xr.ones_like(output_mw))
        minimum_mw.setdefault(units.component, []).append(power_mw.to_pandas())
    for component, parts in minimum_mw.items():
        static, dynamic = n.components[component].static, n.components[component].dynamic
        power_mw = pd.concat(parts, axis=1).T.groupby(level=0).max().T
        power_mw = power_mw.clip(upper=dynamic["p0" if component == "Link" else "p"][power_mw.columns])
        _set_series(dynamic, "p_min_pu", (power_mw / static.p_nom_opt[power_mw.columns]).fillna(0.0))
    for units in _having(n, "max_efficiency"):
        steps_mw, new_mw = (
            n.model[f"Generator {name}"].solution.sel(name=units.static.index) for name in ("step", "step_new")
        )
        total_mw = steps_mw.sum("step") + new_mw.fillna(0.0) + units.must_run_mw
        factor = 1 + ((steps_mw * _extra_fuel_share(units)).sum("step") / total_mw).fillna(0.0)
        variable = units["variable_eur_per_mwh"]
        cost = variable + (units.series("marginal_cost") - variable) * factor
        _set_series(n.generators_t, "marginal_cost", cost.transpose("snapshot", "name").to_pandas())
        _set_series(
            n.generators_t, "efficiency", (units["efficiency"] / factor).transpose("snapshot", "name").to_pandas()
        )
    for dynamic in (n.generators_t, n.links_t):
        dynamic.pop(MUST_RUN, None)


def _set_series(dynamic: dict[str, pd.DataFrame], attribute: str, values: pd.DataFrame) -> None:
    others = dynamic[attribute].drop(columns=values.columns, errors="ignore")
    dynamic[attribute] = pd.concat([others, values], axis=1).rename_axis(columns="name")
