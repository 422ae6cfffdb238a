"""The keys of the cars and their trips."""

from pathlib import Path
from typing import Literal, Self

from pydantic import model_validator

from pypsa_v2g.config.types import Count, Efficiency, Positive, Section, Share, Timezone, Whole

CAR_FILES = ("trips_file", "log_file", "profiles_file")
CAR_READING = {"file_columns", "file_timezone", "day_first"}
"""The keys that say how such a file is read. They hold for every study."""
_Column = Literal[
    "car", "departure", "arrival", "distance_km", "destination", "plugs_in",
    "plug_in", "plug_out", "energy_kwh", "time", "plugged", "driving_kw", "min_level",
]  # fmt: skip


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
    file_columns: dict[_Column, str] = {}
    file_timezone: Timezone | None = None
    day_first: bool | None = None

    def __hash__(self) -> int:
        return hash(self.model_dump_json())

    @property
    def files(self) -> list[str]:
        """The user's file that replaces the trip generator, if any, for a rule's input."""
        return [path for key in CAR_FILES if (path := getattr(self, key)) is not None]

    @model_validator(mode="after")
    def _one_file(self) -> Self:
        if len(self.files) > 1:
            raise ValueError(f"give only one of {', '.join(CAR_FILES)}")
        for key in CAR_FILES:
            if (path := getattr(self, key)) is not None and not Path(path).is_file():
                raise ValueError(f"{key}: there is no file '{path}'; give its path from the folder of the run")
        return self
