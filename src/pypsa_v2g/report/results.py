"""A result folder, opened for the report."""

import json
from pathlib import Path

import geopandas as gpd
import pandas as pd

from pypsa_v2g.report.files import TABLE_NAMES
from pypsa_v2g.tables import read_table

CASES = {"none": "without storage", "ev": "with cars", "all": "with all storage"}


class Results:
    def __init__(self, folder: Path, reference: str, extreme_hours: int) -> None:
        self.folder, self.reference, self.extreme_hours = folder, reference, extreme_hours
        self.about = json.loads((folder / "inputs" / "about.json").read_text(encoding="utf-8"))
        self.tables = {name: read_table(folder / "tables" / f"{name}.csv") for name in TABLE_NAMES}
        self.regions, self.countries = (self._shapes(level) for level in (3, 0))

    def _shapes(self, level: int) -> gpd.GeoDataFrame:
        shapes = gpd.read_file(self.folder / "regions.gpkg", layer=f"nuts{level}", columns=["nuts_id"])
        return shapes.drop_duplicates("nuts_id").set_index("nuts_id")

    def of(self, table: str, **wanted: object) -> pd.DataFrame:
        """The rows of a table that have the given values."""
        rows = self.tables[table]
        for column, value in wanted.items():
            rows = rows[rows[column] == value]
        return rows

    @property
    def is_synthetic(self) -> bool:
        return "synthetic" in self.about["data"]

    @property
    def caveat(self) -> str:
        """What every figure must say about its data."""
        return f"{self.about['data'].capitalize()} data: not a finding about any real place." * self.is_synthetic
