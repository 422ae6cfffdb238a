"""Every config key with its type, range and default. `config/config.yaml` explains them."""

import calendar
import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator


def _refuse_yes_no(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("should be a number, not yes or no")
    return value


def _safe_in_file_names(name: str) -> str:
    if not re.fullmatch(r"\w[\w.-]*", name):
        raise ValueError("becomes part of file names, so use only letters, digits, '_', '.' and '-'")
    return name


_NUMBER = BeforeValidator(_refuse_yes_no)
Share = Annotated[float, Field(ge=0, le=1), _NUMBER]
Efficiency = Annotated[float, Field(gt=0, le=1), _NUMBER]
Amount = Annotated[float, Field(ge=0), _NUMBER]
Positive = Annotated[float, Field(gt=0), _NUMBER]
Count = Annotated[int, Field(ge=1), _NUMBER]
Whole = Annotated[int, Field(ge=0), _NUMBER]
Year = Annotated[int, Field(ge=1900, le=2200), _NUMBER]
Name = Annotated[str, AfterValidator(_safe_in_file_names)]
# YAML reads an unquoted NO as false.
Zone = Annotated[str, BeforeValidator(lambda value: "NO" if value is False else value)]


def in_year(value: float | dict[int, float], year: int) -> float:
    return value[year] if isinstance(value, dict) else value


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, validate_default=True)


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


class VehiclesConfig(Section):
    seed: Whole = 1
    profiles: Count = 1000
    commuter_share: Share = 0.6
    plug_in_share: Share = 1.0
    battery_kwh: Positive = 50
    charger_kw: Positive = 11
    charge_efficiency: Efficiency = 0.94
    discharge_efficiency: Efficiency = 0.94
    safety_level: Share = 0.3
    departure_level: Share = 0.7
    km_per_year: Positive | None = 11800
    consumption_kwh_per_km: Positive = 0.2


class StrategyConfig(Section):
    max_share: Share = 0.5
    fixed_share: Share | dict[Zone, Share] | None = None
    extra_cost_eur: Amount | dict[Year, Amount]

    def fixed_share_in(self, zone: str) -> float | None:
        return self.fixed_share.get(zone) if isinstance(self.fixed_share, dict) else self.fixed_share


class SmartConfig(StrategyConfig):
    extra_cost_eur: Amount | dict[Year, Amount] = {2025: 960, 2030: 760, 2035: 760, 2040: 760, 2045: 760, 2050: 760}


class BidirectionalConfig(StrategyConfig):
    extra_cost_eur: Amount | dict[Year, Amount] = {
        2025: 2840,
        2030: 2190,
        2035: 1890,
        2040: 1590,
        2045: 1590,
        2050: 1590,
    }


class FleetConfig(Section):
    stock_factor: Amount = 1.0
    max_managed_share: Share = 1.0
    lifetime_years: Positive = 15
    wear_eur_per_mwh: Amount = 0.0
    smart: SmartConfig = SmartConfig()
    bidirectional: BidirectionalConfig = BidirectionalConfig()


class TechnologyOverride(Section):
    investment_eur_per_mw: Amount | None = None
    fixed_eur_per_mw_year: Amount | None = None
    lifetime_years: Positive | None = None
    variable_eur_per_mwh: Amount | None = None
    fuel_eur_per_mwh: Amount | None = None
    co2_t_per_mwh: Amount | None = None
    efficiency: Efficiency | None = None
    availability: Share | None = None


class MarketConfig(Section):
    discount_rate: Share = 0.035
    co2_reduction: Share | dict[Year, Share] | None = {
        2025: 0.6,
        2030: 0.75,
        2035: 0.85,
        2040: 0.9,
        2045: 0.93,
        2050: 0.95,
    }
    lost_load_eur_per_mwh: Positive = 3000
    demand_factor: Positive = 1.0
    technologies: dict[str, TechnologyOverride] = {}
    investment_days: Literal["all"] | Annotated[int, Field(ge=4, le=365), _NUMBER] = "all"
    investment_step_hours: Annotated[int, Field(ge=1, le=4), _NUMBER] = 2
    dispatch_window_hours: Count = 168
    dispatch_lookahead_hours: Whole = 48


class SolverConfig(Section):
    name: str = "auto"
    gap: Annotated[float, Field(gt=0, lt=1), _NUMBER] = 1e-4
    options: dict[str, Any] = {}


class GridConfig(Section):
    nodes: Count = 1500
    line_limit: Efficiency = 0.7


class RedispatchConfig(Section):
    cases: list[Literal["none", "ev", "all"]] = ["none", "ev", "all"]
    slice_hours: Count = 168
    slices: Literal["all"] | Count = 4
    surcharge_eur_per_mwh: Literal["auto"] | Amount = "auto"
    backup_eur_per_mwh: Positive | None = 1000
    renewables_up: bool = False
    method: Literal["auto", "ptdf", "split"] = "auto"
    gap: Annotated[float, Field(gt=0, lt=1), _NUMBER] = 1e-3

    def slice_starts(self, hours: int) -> list[int]:
        """First hour of each slice to solve: all of them, or some spread evenly over the year."""
        starts = list(range(0, hours, self.slice_hours))
        if self.slices == "all" or self.slices >= len(starts):
            return starts
        return [starts[int((i + 0.5) * len(starts) / self.slices)] for i in range(self.slices)]


class RegionsConfig(Section):
    extreme_hours: Annotated[int, Field(ge=1, le=4380), _NUMBER] = 100


class Scenario(Section):
    """The sections that a scenario may override."""

    vehicles: VehiclesConfig = VehiclesConfig()
    fleet: FleetConfig = FleetConfig()
    market: MarketConfig = MarketConfig()
    solver: SolverConfig = SolverConfig()
    grid: GridConfig = GridConfig()
    redispatch: RedispatchConfig = RedispatchConfig()


class Config(Scenario):
    """The whole config. Each of `scenarios` is complete: the base with that scenario's overrides."""

    name: Name = "sample"
    years: Annotated[list[Year], Field(min_length=1)] = [2030]
    inputs: InputsConfig = InputsConfig()
    regions: RegionsConfig = RegionsConfig()
    reference: str = "ref"
    scenarios: dict[Name, Scenario]

    @model_validator(mode="after")
    def _years_ascend(self) -> Self:
        if self.years != sorted(set(self.years)):
            raise ValueError(f"years: list each year once, in rising order, as in {sorted(set(self.years))}")
        return self
