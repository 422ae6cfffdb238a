"""The keys that say where the input tables come from."""

import calendar
from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import Field

from pypsa_v2g.config.types import (
    Section,
    Whole,
    Year,
    Zone,
)


class InputsConfig(Section):
    source: Literal["sample", "europe"] = "sample"
    weather_year: Year = 2016
    seed: Whole = 1
    countries: Literal["all"] | Annotated[list[Zone], Field(min_length=1)] = "all"
    mirror: str | None = None
    cache: str = ".cache/downloads"
    tables: dict[str, str] = {}

    @property
    def hours(self) -> int:
        return 24 * (365 + calendar.isleap(self.weather_year))

    def contradictions(self) -> Iterator[tuple[str, str]]:
        if self.source == "europe" and self.weather_year != 2016:
            yield "weather_year", "the European series are of 2016; set it to 2016"
        if self.source == "sample" and self.countries != "all":
            yield "countries", "only applies to `source: europe`; set it to all"
