"""The keys of the grid and of redispatch."""

from typing import Annotated, Literal

from pydantic import Field

from pypsa_v2g.config.types import NUMBER, Amount, Count, Efficiency, Positive, Section, Year


class GridConfig(Section):
    nodes: Count = 1500
    line_limit: Efficiency = 0.7
    security: Literal["line_limit", "n-1"] = "line_limit"
    n_1_limit: Positive = 1.0
    circuit_mw: Annotated[dict[Count, Positive], Field(min_length=1)] = {220: 492, 300: 1005, 380: 1698}

    @property
    def usable_share(self) -> float:
        """Of an AC line's rating, in redispatch."""
        return self.n_1_limit if self.security == "n-1" else self.line_limit


class RedispatchConfig(Section):
    cases: list[Literal["none", "ev", "all"]] = ["none", "ev", "all"]
    years: Literal["all"] | list[Year] = "all"
    flexible: list[str] = []
    slice_hours: Count = 168
    slices: Literal["all"] | Count = 4
    surcharge_eur_per_mwh: Literal["auto"] | Amount = "auto"
    backup_eur_per_mwh: Positive | None = 1000
    renewables_up: bool = False
    method: Literal["auto", "ptdf", "split"] = "auto"
    gap: Annotated[float, Field(gt=0, lt=1), NUMBER] = 1e-3

    def runs_in(self, year: int) -> bool:
        return bool(self.cases) and (self.years == "all" or year in self.years)

    def slice_starts(self, hours: int) -> list[int]:
        """First hour of each slice to solve: all of them, or some spread evenly over the year."""
        starts = list(range(0, hours, self.slice_hours))
        if self.slices == "all" or self.slices >= len(starts):
            return starts
        return [starts[int((i + 0.5) * len(starts) / self.slices)] for i in range(self.slices)]
