"""This module finds the result tables of the runs that the manual quotes."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from pypsa_v2g.errors import UserError
from pypsa_v2g.runtime.files import read_json
from pypsa_v2g.runtime.tables import read_table

YEAR = 2030


class Missing(Exception):
    """None of the folders has what a block needs, so the block stays as it is."""


class Runs:
    """A run is known by its config's name, which is that of its folder, and a back-cast by its year too."""

    def __init__(self, folders: Iterable[Path]) -> None:
        self._folders: dict[str, Path] = {}
        for folder in folders:
            name, about = folder.resolve().name, folder / "backcast" / "inputs" / "about.json"
            if name.startswith("backcast") and about.is_file():
                name = f"backcast of {read_json(about)['weather_year']}"
            elif name not in ("europe", "study") or not (folder / "tables").is_dir():
                raise UserError(f"{folder} holds no tables of a run named europe, study or backcast*. Name such a one.")
            self._folders[name] = folder

    def file(self, run: str, name: str) -> Path:
        if run not in self._folders or not (self._folders[run] / name).is_file():
            raise Missing(f"{name} of the run {run}")
        return self._folders[run] / name

    def table(self, run: str, name: str) -> pd.DataFrame:
        file = self.file(run, f"tables/{name}.csv")
        rows = read_table(file)
        if rows.empty:
            raise Missing(f"rows in {file}")
        if rows.data.str.contains("synthetic").any():
            raise UserError(f"{file} rests on synthetic data. Run the config that the page names.")
        return rows

    def of_2030(self, run: str, name: str) -> pd.DataFrame:
        """Return the table's rows of the year that the manual leads with, by scenario."""
        return self.table(run, name).set_index("year").loc[[YEAR]].set_index("scenario")
