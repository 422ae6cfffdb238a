"""One scenario's market in one year: the input tables with the scenario's overrides."""

from dataclasses import dataclass
from typing import Self

import pandas as pd

from pypsa_v2g.config import MarketConfig, Scenario, in_year
from pypsa_v2g.finance import annuity
from pypsa_v2g.inputs.store import Inputs


@dataclass(frozen=True)
class MarketData:
    zones: pd.DataFrame
    """Indexed by zone: lon, lat, electric_cars."""
    units: pd.DataFrame
    """Indexed by "<zone> <technology>": the columns of `capacities` and `technologies`, and the costs from them."""
    ntc: pd.DataFrame
    load_mw: pd.DataFrame
    capacity_factors: pd.DataFrame
    inflow_mw: pd.DataFrame
    car_profiles: pd.DataFrame
    """Columns (zone, quantity)."""
    co2_cap_t: float | None

    @classmethod
    def gather(cls, inputs: Inputs, car_profiles: pd.DataFrame, scenario: Scenario, year: int) -> Self:
        market = scenario.market
        demand = inputs.of_year("demand", year).set_index("zone").loc[inputs["zones"].zone]
        zones = inputs["buses"].groupby("zone")[["lon", "lat"]].mean().loc[demand.index]
        units = inputs.of_year("capacities", year).join(_technologies(inputs, market, year), on="technology")
        units = units[units.max_mw > 0].set_index(
            units.zone[units.max_mw > 0] + " " + units.technology[units.max_mw > 0]
        )
        load = inputs["load"][demand.index]

        def by_unit(name: str, kind: str) -> pd.DataFrame:
            own = units[units.kind == kind]
            return inputs[name][own.zone + ":" + own.technology].set_axis(own.index, axis=1)

        reduction = market.co2_reduction
        return cls(
            zones=zones.assign(electric_cars=demand.electric_cars * scenario.fleet.stock_factor),
            units=units,
            ntc=inputs.of_year("ntc", year),
            load_mw=load / load.sum() * demand.demand_twh * 1e6 * market.demand_factor,
            capacity_factors=by_unit("capacity_factors", "variable"),
            inflow_mw=by_unit("inflow", "reservoir"),
            car_profiles=car_profiles,
            co2_cap_t=None if reduction is None else inputs["zones"].co2_1990_t.sum() * (1 - in_year(reduction, year)),
        )


def _technologies(inputs: Inputs, market: MarketConfig, year: int) -> pd.DataFrame:
    table = inputs.of_year("technologies", year).set_index("technology")
    for name, override in market.technologies.items():
        for column, value in override.model_dump(exclude_none=True).items():
            table.loc[name, column] = value
    annuities = table.lifetime_years.map(lambda lifetime: annuity(market.discount_rate, lifetime))
    return table.assign(
        capital_eur_per_mw=annuities * table.investment_eur_per_mw + table.fixed_eur_per_mw_year,
        marginal_eur_per_mwh=table.variable_eur_per_mwh + table.fuel_eur_per_mwh / table.efficiency,
    )
