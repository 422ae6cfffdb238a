"""The config: its keys, and loading it with errors that a user can act on."""

from pypsa_v2g.config.grid import GridConfig, RedispatchConfig
from pypsa_v2g.config.inputs import InputsConfig
from pypsa_v2g.config.keys import Config, Scenario
from pypsa_v2g.config.load import load_config
from pypsa_v2g.config.market import FleetConfig, MarketConfig, SolverConfig
from pypsa_v2g.config.types import in_year
from pypsa_v2g.config.vehicles import VehiclesConfig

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
