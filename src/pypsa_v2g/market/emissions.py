"""CO2 of a PyPSA network's generators, and its price."""

import pandas as pd
import pypsa


def co2_t_per_mwh(n: pypsa.Network) -> pd.Series:
    """For each generator, per MWh of electricity."""
    fuel = n.generators.carrier.map(n.carriers.co2_emissions).astype(float).fillna(0.0)
    return fuel / n.get_switchable_as_dense("Generator", "efficiency").mean()


def emissions_t(n: pypsa.Network) -> pd.Series:
    return n.snapshot_weightings.generators @ n.generators_t.p * co2_t_per_mwh(n)


def co2_price_eur_per_t(n: pypsa.Network) -> float:
    """The shadow price of a solved network's caps on CO2."""
    caps = n.global_constraints
    on_co2 = (caps.type == "primary_energy") & (caps.carrier_attribute == "co2_emissions")
    return float(-caps.mu[on_co2].sum()) + 0.0
