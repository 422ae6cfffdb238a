"""What flows into and out of each bus of a solved market."""

import pandas as pd
import pypsa

from pypsa_v2g.config.market import ELECTRICITY, HEAT
from pypsa_v2g.market.names import AC, CARS, DEMAND
from pypsa_v2g.vehicles.names import BATTERY_BUS, FLEET_CARRIERS


def prices_eur_per_mwh(n: pypsa.Network, buses: pd.Index | pd.Series) -> pd.DataFrame:
    """A column for each of `buses`. PyPSA's files leave out series that are zero throughout."""
    return n.buses_t.marginal_price.reindex(columns=pd.Index(buses), fill_value=0.0)


def bus_power_mw(n: pypsa.Network, buses: pd.Index) -> pd.DataFrame:
    """What demand, cars, each technology and trade feed in, with columns (bus, item). Each bus sums to 0."""
    terms = [
        (n.loads.bus, n.loads.carrier, -n.get_switchable_as_dense("Load", "p_set")),
        (n.generators.bus, n.generators.carrier, n.generators_t.p),
        (n.storage_units.bus, n.storage_units.carrier, n.storage_units_t.p),
        (n.stores.bus, n.stores.carrier, n.stores_t.p),
    ]
    ports = ["0", "1", *n.components["Link"].additional_ports]
    terms += [(n.links[f"bus{port}"], n.links.carrier, -n.links_t[f"p{port}"]) for port in ports]
    frames = []
    for bus, carrier, power in terms:
        own = bus.index[bus.isin(buses)]
        item = carrier[own].where(~carrier[own].isin(FLEET_CARRIERS), CARS)
        columns = pd.MultiIndex.from_arrays([bus[own], item], names=["bus", "item"])
        frames.append(power.reindex(columns=own, fill_value=0.0).set_axis(columns, axis=1))
    return pd.concat(frames, axis=1).T.groupby(["bus", "item"]).sum().T


def zonal_power_mw(n: pypsa.Network) -> pd.DataFrame:
    """Electricity, with columns (zone, item). Heating counts as demand, as it does where heat is no carrier."""
    zones = n.buses.index[n.buses.carrier == AC]
    heats = n.links.carrier[n.links.bus0.isin(zones) & (n.links.bus1.map(n.buses.carrier) == HEAT)]
    power = bus_power_mw(n, zones).rename(columns=dict.fromkeys(heats, DEMAND), level="item")
    return power.T.groupby(["bus", "item"]).sum().T.rename_axis(columns=["zone", "item"])


def zone_and_carrier(n: pypsa.Network, buses: pd.Series) -> dict[str, pd.Series]:
    carrier = buses.map(n.buses.carrier)
    return {
        "zone": buses.where(carrier == AC, buses.map(n.buses.location)),
        "carrier": carrier.replace(AC, ELECTRICITY),
    }


def balance_table(n: pypsa.Network) -> pd.DataFrame:
    """A row for each zone, carrier and item. `n` has hourly steps."""
    power = bus_power_mw(n, n.buses.index[n.buses.carrier != BATTERY_BUS])
    price = prices_eur_per_mwh(n, power.columns.get_level_values("bus"))
    figures = {
        "supplied_mwh": power.clip(lower=0).sum(),
        "consumed_mwh": (-power).clip(lower=0).sum(),
        "revenue_eur": (power * price.to_numpy()).sum(),
    }
    table = pd.DataFrame(figures).reset_index()
    table = pd.DataFrame(zone_and_carrier(n, table.pop("bus"))).join(table)
    return table.sort_values(["zone", "carrier", "item"], ignore_index=True)
