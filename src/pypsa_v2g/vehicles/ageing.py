"""How batteries lose capacity, and what that costs."""

from dataclasses import dataclass

import numpy as np

from pypsa_v2g.config.studies.sites import Ageing


def full_cycles(throughput_kwh: np.ndarray | float, battery_kwh: float) -> np.ndarray:
    """`throughput_kwh` counts all that enters the battery and all that leaves it."""
    return np.asarray(throughput_kwh) / (2 * battery_kwh)


@dataclass(frozen=True)
class ThresholdAgeing:
    """The model of Thüne and Menchaca Santos (2024). Losses are in percent of the new battery's capacity.

    Each cycle costs the same. So does each hour of a season, and more if it ends above a high level.
    """

    rates: Ageing
    battery_kwh: float

    @property
    def eur_per_percent(self) -> float:
        return self.battery_kwh * self.rates.battery_eur_per_kwh / (100 * self.rates.end_of_life_loss)

    @property
    def high_kwh(self) -> float:
        return self.rates.high_level * self.battery_kwh

    def cycle_percent(self, throughput_kwh: np.ndarray | float) -> np.ndarray:
        return full_cycles(throughput_kwh, self.battery_kwh) * self.rates.cycle_percent_per_1000_cycles / 1000

    def calendar_percent(self, summer: np.ndarray, high: np.ndarray | bool) -> np.ndarray:
        """For each hour."""
        base = self.rates.calendar_percent_per_hour
        return np.where(summer, base.summer, base.winter) + self.rates.high_level_percent_per_hour * high
