"""This module estimates which units of a solved market would supply one more MWh in each zone and hour."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
import scipy.sparse as sp
import xarray as xr
from scipy.sparse.csgraph import connected_components

from pypsa_v2g.congestion.schedules import Schedules
from pypsa_v2g.grid.topology import sum_by_bus

_SAME_PRICE_EUR_PER_MWH = 0.2
"""An iterative solver leaves prices this far apart where trade is not limited."""
_STORAGE_WEIGHT = 0.01
"""Storage without inflow must make up for it in another hour, so it responds only where no plant does."""
_FALLBACK_WEIGHT = 1e-9
"""Where no unit lies between its limits, all count by their power."""


@dataclass(frozen=True)
class MarketResponse:
    """The marginal units are those between their limits, in the zones that trade joins at one price."""

    weight_mw: pd.DataFrame
    """Each unit, by its name, responds in proportion to its distance from the nearer of its limits."""
    area: np.ndarray
    """The zones of one price area have the same number in this array of steps by zones."""

    @classmethod
    def of(cls, schedules: Schedules) -> Self:
        """Read the zonal schedules of a solved market."""
        plants, storages = schedules.injectors, schedules.storages
        plant_mw = _inside_mw(plants.power_mw, plants.min_mw, plants.max_mw)
        plant_mw += _FALLBACK_WEIGHT * abs(plants.power_mw.values)
        storage_mw = _inside_mw(storages.charge_mw, 0, storages.max_charge_mw)
        storage_mw += _inside_mw(storages.discharge_mw, storages.min_discharge_mw, storages.max_discharge_mw)
        storage_mw *= np.where(storages.max_spill_mw.values.any(axis=0), 1, _STORAGE_WEIGHT)
        names = pd.Index([*plants.name.values, *storages.name.values])
        weight_mw = pd.DataFrame(np.hstack([plant_mw, storage_mw], dtype=np.float32), columns=names)
        price = schedules.price_eur_per_mwh[:, schedules.zone]
        area = _price_areas(price, schedules.links.bus.values, schedules.links.bus1.values)
        return cls(weight_mw.T.groupby(level=0).sum().T, area)

    def during(self, steps: slice) -> Self:
        return type(self)(self.weight_mw.iloc[steps], self.area[steps])

    def weights_of(self, names: np.ndarray) -> np.ndarray:
        return self.weight_mw.reindex(columns=names, fill_value=0.0).to_numpy(float)

    def sum_by_area(self, values: np.ndarray, zone: np.ndarray) -> np.ndarray:
        """Sum `values` of steps by units, which lie in `zone`, over the price area of each step and zone."""
        by_zone = sum_by_bus(values, zone, self.area.shape[1])
        return np.bincount(self.area.ravel(), by_zone.ravel())[self.area]


def _inside_mw(power: xr.DataArray, lower: xr.DataArray | float, upper: xr.DataArray) -> np.ndarray:
    return np.minimum((power - lower).values, (upper - power).values).clip(0)


def _price_areas(price: np.ndarray, zone0: np.ndarray, zone1: np.ndarray) -> np.ndarray:
    step, border = np.nonzero(abs(price[:, zone0] - price[:, zone1]) <= _SAME_PRICE_EUR_PER_MWH)
    ends = tuple(step * price.shape[1] + zone[border] for zone in (zone0, zone1))
    joined = sp.csr_array((np.ones(len(step)), ends), shape=(price.size, price.size))
    return connected_components(joined, directed=False)[1].reshape(price.shape)
