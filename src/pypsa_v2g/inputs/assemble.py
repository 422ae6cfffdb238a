"""The three ways in: the sample, the European sources, and a user's own tables in place of any of theirs."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from pypsa_v2g.config import InputsConfig
from pypsa_v2g.errors import InputError
from pypsa_v2g.inputs.checks import check_tables, year_hours
from pypsa_v2g.inputs.defaults import with_defaults
from pypsa_v2g.inputs.europe.grid_tables import build_grid_tables
from pypsa_v2g.inputs.europe.region_tables import build_region_tables
from pypsa_v2g.inputs.europe.zone_tables import build_zone_tables
from pypsa_v2g.inputs.needs import countries_of, needed_sources
from pypsa_v2g.inputs.sample.tables import sample_tables
from pypsa_v2g.inputs.schema import REQUIRED_TABLES, TABLES
from pypsa_v2g.inputs.sources import credits_of
from pypsa_v2g.inputs.user import read_user_table


def assemble_inputs(
    config: InputsConfig, years: Sequence[int], resources: Path
) -> tuple[dict[str, pd.DataFrame], dict[str, Any]]:
    """The checked tables, and what a reader of the results must know about them."""
    own = _read_own(config.tables)
    sources = needed_sources(config, resources)
    if own.keys() >= REQUIRED_TABLES:
        tables, data = {}, "own"
    elif config.source == "sample":
        tables = sample_tables(years, year_hours(config.weather_year), config.seed)
        data = "partly synthetic" if own else "synthetic"
    else:
        files = {source.key: Path(config.cache) / source.file_name for source in sources}
        countries = countries_of(config)
        tables = build_zone_tables(files, countries, years, resources)
        tables |= build_grid_tables(files, countries) | build_region_tables(files, countries)
        data = "public and own" if own else "public"
    tables = {name: with_defaults(table, (tables | own).get(name)) for name, table in TABLES.items()}
    origins = {name: config.tables.get(name, f"the table {name} of source {config.source}") for name in TABLES}
    check_tables(tables, origins, years, config.weather_year)
    return tables, {
        "data": data,
        "weather_year": config.weather_year,
        "own_tables": {name: Path(path).name for name, path in config.tables.items()},
        "sources": credits_of(sources),
    }


def _read_own(paths: Mapping[str, str]) -> dict[str, pd.DataFrame]:
    tables = {}
    problems: list[str] = []
    for name, path in paths.items():
        try:
            tables[name] = read_user_table(TABLES[name], Path(path))
        except InputError as error:
            problems.extend(error.problems)
    if problems:
        raise InputError(*problems)
    return tables
