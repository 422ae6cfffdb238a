"""This module opens a result folder for the report."""

from collections.abc import Mapping
from functools import cached_property
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

from pypsa_v2g.regions.indicators import NOISE_SHARE, indicators_of, with_indicators
from pypsa_v2g.report.files import NEIGHBOURS, TABLE_NAMES
from pypsa_v2g.runtime.files import read_json
from pypsa_v2g.runtime.tables import read_table

CASES = {"none": "without storage", "ev": "with cars", "all": "with all storage"}
COST_LABELS = {
    "investment": "investment and upkeep",
    "fuel": "fuel",
    "co2": "CO2",
    "starts": "starts",
    "operation": "other operation",
    "car_equipment": "the cars' equipment",
    "bids": "bids beyond cost",
}
"""Readers see these names for the parts of the system cost."""
_LATER_TABLES = ("region_curves", "countries")
"""The results of an earlier release lack these."""


class Results:
    """This holds the tables and region shapes of a result folder."""

    def __init__(
        self, folder: Path, reference: str, extreme_hours: int, labels: Mapping[str, str] | None = None
    ) -> None:
        self.folder = folder
        self.reference = reference
        self.extreme_hours = extreme_hours
        self.labels = dict(labels or {})
        self.about = read_json(folder / "inputs" / "about.json")
        self.tables = {name: read_table(self.file_of(name)) for name in TABLE_NAMES if name not in _LATER_TABLES}
        # The results of an earlier release lack the newer indicators.
        self.tables["regions"] = with_indicators(self.tables["regions"], reference)
        self.indicators = {indicator.name: indicator for indicator in indicators_of(self.tables["regions"])}
        self.regions = self.shapes(3)
        self.countries = self.shapes(0)

    def file_of(self, table: str) -> Path:
        return self.folder / "tables" / f"{table}.csv"

    def shapes(self, level: int) -> gpd.GeoDataFrame:
        # The layer repeats each shape for every scenario and year.
        once = f"fid IN (SELECT MIN(fid) FROM nuts{level} GROUP BY nuts_id)"
        shapes = gpd.read_file(self.folder / "regions.gpkg", layer=f"nuts{level}", columns=["nuts_id"], where=once)
        return shapes.set_index("nuts_id")

    @cached_property
    def curves(self) -> pd.DataFrame | None:
        """Return the regions' duration curves, or None for the results of an earlier release, which lack them."""
        file = self.file_of("region_curves")
        return read_table(file) if file.exists() else None

    @cached_property
    def inner_zones(self) -> gpd.GeoDataFrame:
        """Return the shapes of the market zones that are not just one whole country, by zone."""
        regions = self.of("regions", level=3).drop_duplicates("nuts_id").set_index("nuts_id")
        pairs = regions[["zone"]].assign(country=regions.index.str[:2]).drop_duplicates()
        zones = pairs.zone[pairs.zone.duplicated(keep=False) | pairs.country.duplicated(keep=False)]
        shapes = self.regions.assign(zone=regions.zone)
        return shapes[shapes.zone.isin(zones)].dissolve("zone")

    @cached_property
    def neighbours(self) -> gpd.GeoSeries:
        """Return the land around the regions in `crs`. Only the European data has any."""
        file = self.folder / "inputs" / NEIGHBOURS
        return gpd.read_file(file).geometry.to_crs(self.crs) if file.exists() else gpd.GeoSeries([], crs=self.crs)

    def label_of(self, scenario: str) -> str:
        """Return the scenario's label, or else the kinds of car that it has, with its name."""
        if scenario in self.labels:
            return self.labels[scenario]
        summary = self.of("summary", scenario=scenario)
        shares = {kind: summary[f"{kind}_cars"] / summary.electric_cars for kind in ("smart", "bidirectional")}
        kinds = [kind for kind, share in shares.items() if share.max() > NOISE_SHARE]
        if not kinds and scenario == self.reference:
            return "unmanaged cars"
        return f"{' and '.join(kinds) or 'unmanaged'} cars ({scenario})"

    @property
    def has_distribution(self) -> bool:
        summary = self.tables["summary"]
        return "distribution_cost_eur" in summary and bool(summary.distribution_cost_eur.notna().all())

    @property
    def has_cost_parts(self) -> bool:
        """Return whether the summary splits its costs, which that of an earlier release does not."""
        summary = self.tables["summary"]
        return "saving_without_bids_eur" in summary and bool(summary.saving_without_bids_eur.notna().all())

    @cached_property
    def crs(self) -> str:
        """Return Lambert's azimuthal equal-area projection for the regions; for Europe that is EPSG:3035."""
        west, south, east, north = self.regions.total_bounds
        in_europe = west > -35 and east < 45 and south > 25
        return "EPSG:3035" if in_europe else f"+proj=laea +lon_0={(west + east) / 2} +lat_0={(south + north) / 2}"

    @property
    def runs(self) -> list[tuple[str, int]]:
        """Return each scenario and year that was solved."""
        return [(run.scenario, int(run.year)) for run in self.tables["summary"].itertuples()]

    def positions(self, nodes: pd.DataFrame) -> np.ndarray:
        """Project the nodes' longitude and latitude to x and y in `crs`."""
        return gpd.GeoSeries.from_xy(nodes.lon, nodes.lat, crs=4326).to_crs(self.crs).get_coordinates().to_numpy()

    def region_names(self, nodes: pd.DataFrame) -> list[str]:
        """Return the name of the NUTS-3 region that each node lies in or nearest to."""
        points = gpd.GeoSeries.from_xy(nodes.lon, nodes.lat, crs=4326).to_crs(self.regions.crs)
        _, nearest = self.regions.sindex.nearest(points, return_all=False)
        names = self.tables["regions"].drop_duplicates("nuts_id").set_index("nuts_id").name
        return [names[code] if pd.notna(names.get(code)) else code for code in self.regions.index[nearest]]

    def of(self, table: str, **wanted: object) -> pd.DataFrame:
        """Return the rows of a table that have the given values."""
        rows = self.tables[table]
        for column, value in wanted.items():
            rows = rows[rows[column] == value]
        return rows

    @property
    def is_synthetic(self) -> bool:
        return "synthetic" in self.about["data"]

    @property
    def caveat(self) -> str:
        """Return the warning that every figure must carry if the data is synthetic, or else an empty text."""
        return f"{self.about['data'].capitalize()} data: not a finding about any real place." * self.is_synthetic
