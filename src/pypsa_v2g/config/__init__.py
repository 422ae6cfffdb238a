"""The config: its keys, and loading it with errors that a user can act on."""

from pypsa_v2g.config.keys import (
    Config,
    FleetConfig,
    GridConfig,
    InputsConfig,
    MarketConfig,
    RedispatchConfig,
    Scenario,
    SolverConfig,
    VehiclesConfig,
    in_year,
)
from pypsa_v2g.config.load import load_config

__all__ = [
    "Config",
    "FleetConfig",
    "GridConfig",
    "InputsConfig",
    "MarketConfig",
    "RedispatchConfig",
    "Scenario",
    "SolverConfig",
    "VehiclesConfig",
    "in_year",
    "load_config",
]
