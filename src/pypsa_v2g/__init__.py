"""What smart and bidirectional electric cars are worth. Only the names listed here are public."""

import logging
from importlib import import_module
from typing import TYPE_CHECKING, Any

from pypsa_v2g import install
from pypsa_v2g.errors import InputError, SolveError

if TYPE_CHECKING:
    from pypsa_v2g.congestion.adapter.redispatch import redispatch
    from pypsa_v2g.grid.network import phase_shift_flows, ptdf
    from pypsa_v2g.market.optimize import optimize
    from pypsa_v2g.readers.prices.read import read_prices
    from pypsa_v2g.readers.prices.reserves import read_reserve_prices
    from pypsa_v2g.vehicles.fleet import add_fleet
    from pypsa_v2g.vehicles.replace import replace_cars

__all__ = [
    "InputError",
    "SolveError",
    "add_fleet",
    "optimize",
    "phase_shift_flows",
    "ptdf",
    "read_prices",
    "read_reserve_prices",
    "redispatch",
    "replace_cars",
]

# Imported on first use: PyPSA takes seconds to load, and most jobs of the workflow do without it.
_MODULES = {
    "add_fleet": "vehicles.fleet",
    "optimize": "market.optimize",
    "phase_shift_flows": "grid.network",
    "ptdf": "grid.network",
    "read_prices": "readers.prices.read",
    "read_reserve_prices": "readers.prices.reserves",
    "redispatch": "congestion.adapter.redispatch",
    "replace_cars": "vehicles.replace",
}

# PyPSA takes every variable PYPSA_* for one of its options, and would warn of PYPSA_V2G_MIRROR.
logging.getLogger("pypsa._options").addFilter(lambda record: "PYPSA_V2G_" not in record.getMessage())
install.pause_collector_in_job()


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
