"""The keys of the cars and their trips."""

from typing import Literal

from pypsa_v2g.config.types import Count, Efficiency, Positive, Section, Share, Whole


class VehiclesConfig(Section):
    seed: Whole = 1
    profiles: Count = 1000
    representation: Literal["pooled", "tight", "clustered", "discrete"] = "pooled"
    groups: Count = 10
    commuter_share: Share = 0.6
    plug_in_share: Share = 1.0
    work_plug_in_share: Share = 0.0
    public_plug_in_share: Share = 0.0
    battery_kwh: Positive = 50
    charger_kw: Positive = 11
    charge_efficiency: Efficiency = 0.94
    discharge_efficiency: Efficiency = 0.94
    safety_level: Share = 0.3
    departure_level: Share = 0.7
    km_per_year: Positive | None = 11800
    consumption_kwh_per_km: Positive = 0.2
    trips_file: str | None = None
    log_file: str | None = None
    profiles_file: str | None = None

    @property
    def files(self) -> list[str]:
        """The user's file that replaces the trip generator, if any, for a rule's input."""
        return [path for path in (self.trips_file, self.log_file, self.profiles_file) if path is not None]
