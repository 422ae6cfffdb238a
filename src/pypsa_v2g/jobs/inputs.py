"""The jobs that come before any solve."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pypsa_v2g.config import InputsConfig, VehiclesConfig
from pypsa_v2g.files import write_pickle
from pypsa_v2g.inputs.assemble import assemble_inputs
from pypsa_v2g.inputs.checks import year_hours
from pypsa_v2g.inputs.store import Inputs, write_inputs
from pypsa_v2g.vehicles.profiles import zone_profiles
from pypsa_v2g.vehicles.trips import MOBILITY_TABLES


def build_inputs(settings: Mapping[str, Any], years: Sequence[int], resources: Path, folder: Path) -> None:
    write_inputs(folder, *assemble_inputs(InputsConfig(**settings), years, resources))


def build_vehicles(folder: Path, settings: Mapping[str, Any], target: Path) -> None:
    inputs = Inputs(folder)
    mobility, hours = {name: inputs[name] for name in MOBILITY_TABLES}, year_hours(inputs.about["weather_year"])
    profiles, figures = zone_profiles(mobility, inputs["zones"], hours, VehiclesConfig(**settings))
    write_pickle({"profiles": profiles, "figures": figures}, target)
