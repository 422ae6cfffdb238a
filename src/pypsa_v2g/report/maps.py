"""Maps for print, in an equal-area projection."""

from typing import Any

import geopandas as gpd
import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import BoundaryNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from pypsa_v2g.report.results import CASES, Results
from pypsa_v2g.report.style import BLUE, GREY, LAND, PURPLE, VERMILION

INDICATORS = {
    "grid_sizing_change": "Change in the flow that sizes the grid",
    "peak_load_change": "Change in peak residual load",
    "surplus_change": "Change in the largest surplus",
}
_WIDTH_IN, _HEIGHT_IN = 6.0, 6.5
_LARGEST_BUBBLE_PT2 = 420
_BELOW: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, 0.02), "fontsize": 8}


class Maps:
    """Each kind of map has one scale across all scenarios, years and cases."""

    def __init__(self, results: Results) -> None:
        self._results = results
        west, south, east, north = results.regions.total_bounds
        # Lambert's azimuthal equal-area projection; for Europe that is EPSG:3035.
        in_europe = west > -35 and east < 45 and south > 25
        self._crs = "EPSG:3035" if in_europe else f"+proj=laea +lon_0={(west + east) / 2} +lat_0={(south + north) / 2}"
        self._regions, self._countries = results.regions.to_crs(self._crs), results.countries.to_crs(self._crs)

    @property
    def credit(self) -> str:
        credits = dict.fromkeys(source["credit"] for source in self._results.about["sources"])
        own = ["own tables"] * bool(self._results.about["own_tables"])
        data = f"Data: {'; '.join([*credits, *own])}." if credits or own else ""
        return f"{self._results.caveat} Model: pypsa-v2g. Lambert azimuthal equal-area projection. {data}".strip()

    def indicator(self, name: str, scenario: str, year: int) -> Figure:
        results, column = self._results, f"{name}_mw"
        every = results.of("regions", level=3)
        every = every[every.scenario != results.reference]
        edges = _diverging_edges(every[column])
        norm = BoundaryNorm(edges, 256, extend="both")
        values = results.of("regions", level=3, scenario=scenario, year=year).set_index("nuts_id")[column]
        figure, ax = self._canvas(
            f"{INDICATORS[name]}\n{scenario} against {results.reference}, {year}, by NUTS-3 region"
        )
        self._fill(ax, self._regions, values, "RdBu_r", norm, "MW; blue is relief, red is burden", edges)
        return figure

    def car_shares(self, scenario: str, year: int) -> Figure:
        rows = self._results.of("regions", level=0, scenario=scenario, year=year).set_index("nuts_id")
        every = self._results.of("regions", level=0)
        most = max(10, 10 * np.ceil(10 * (every.bidirectional_cars / every.electric_cars).fillna(0).max() - 1e-3))
        figure, ax = self._canvas(f"Bidirectional cars\n{scenario}, {year}")
        percent = (100 * rows.bidirectional_cars / rows.electric_cars).fillna(0)
        self._fill(ax, self._countries, percent, "YlGnBu", Normalize(0, most), "% of electric cars")
        return figure

    def redispatch(self, scenario: str, year: int, case: str) -> Figure:
        nodes = self._results.of("redispatch_nodes", scenario=scenario, year=year, case=case)
        figure, ax = self._grid_canvas("Redispatch", scenario, year, case)
        ax.add_collection(
            LineCollection(list(self._segments(scenario, year, case)[0]), colors="#cccccc", linewidths=0.3)
        )
        every = self._results.tables["redispatch_nodes"]
        largest_gwh = max(every[["up_mwh", "down_mwh", "backup_up_mwh", "backup_down_mwh"]].max().max() / 1e3, 1e-9)
        layers = [
            ("down, with curtailment", nodes.down_mwh, BLUE),
            ("up", nodes.up_mwh, VERMILION),
            ("backup, either way", nodes.backup_up_mwh + nodes.backup_down_mwh, "#000000"),
        ]
        handles, (x, y) = [], self._positions(nodes).T
        for label, energy_mwh, colour in layers:
            area = energy_mwh.to_numpy() / 1e3 / largest_gwh * _LARGEST_BUBBLE_PT2
            ax.scatter(x, y, s=area, color=colour, alpha=0.55, linewidths=0, zorder=3)
            handles.append(Line2D([], [], marker="o", ls="", color=colour, alpha=0.55, mec="none", label=label))
        for gwh in _round_down(largest_gwh) / np.array([1, 10]):
            size = np.sqrt(gwh / largest_gwh * _LARGEST_BUBBLE_PT2)
            handles.append(Line2D([], [], marker="o", ls="", ms=size, mfc="none", color=GREY, label=f"{gwh:,g} GWh"))
        ax.legend(handles=handles, ncols=2, labelspacing=1.4, **_BELOW)
        return figure

    def line_loading(self, scenario: str, year: int, case: str) -> Figure:
        figure, ax = self._grid_canvas("Line loading after redispatch", scenario, year, case)
        segments, lines = self._segments(scenario, year, case)
        direct, widths = (lines.current == "DC").to_numpy(), 0.3 + 1.5 * np.sqrt(lines.limit_mw / lines.limit_mw.max())
        order = lines[~direct].mean_loading.argsort().to_numpy()
        loaded = LineCollection(segments[~direct][order], cmap="cividis_r", norm=Normalize(0, 100), zorder=3)
        loaded.set(
            array=100 * lines[~direct].mean_loading.to_numpy()[order], linewidths=widths[~direct].to_numpy()[order]
        )
        ax.add_collection(loaded)
        ax.add_collection(LineCollection(segments[direct], colors=PURPLE, linewidths=0.7, linestyles="dashed"))
        figure.colorbar(loaded, ax=ax, shrink=0.5, label="Mean flow, % of the usable rating")
        handles = [Line2D([], [], color=PURPLE, ls="dashed", label="HVDC link")]
        handles.append(Line2D([], [], color=GREY, label="AC line; wider means a higher rating"))
        ax.legend(handles=handles, **_BELOW)
        return figure

    def _canvas(self, title: str) -> tuple[Figure, Axes]:
        west, south, east, north = self._countries.total_bounds
        aspect = (north - south) / (east - west)
        width_in = np.clip(_HEIGHT_IN / aspect, 4, _WIDTH_IN)
        figure = Figure(figsize=(width_in + 1, np.clip(width_in * aspect, 3, _HEIGHT_IN) + 0.7), layout="constrained")
        ax = figure.subplots()
        figure.suptitle(title + " (synthetic)" * self._results.is_synthetic, x=0.01, ha="left", fontsize=10)
        ax.set_axis_off()
        return figure, ax

    def _grid_canvas(self, what: str, scenario: str, year: int, case: str) -> tuple[Figure, Axes]:
        run = self._results.of("redispatch", scenario=scenario, year=year, case=case).iloc[0]
        period = "whole year" if run.share_of_year >= 1 else f"{run.hours:,.0f} hours of the year only"
        figure, ax = self._canvas(f"{what} {CASES[case]}\n{scenario}, {year}, {period}")
        self._countries.plot(ax=ax, color=LAND, edgecolor="#aaaaaa", linewidth=0.4)
        return figure, ax

    def _fill(
        self,
        ax: Axes,
        shapes: gpd.GeoDataFrame,
        values: pd.Series,
        palette: str,
        norm: Normalize,
        label: str,
        ticks: np.ndarray | None = None,
    ) -> None:
        scale = ScalarMappable(norm, matplotlib.colormaps[palette])
        shapes.plot(ax=ax, color=scale.to_rgba(values[shapes.index].to_numpy()), edgecolor="#999999", linewidth=0.08)
        self._countries.boundary.plot(ax=ax, color="#333333", linewidth=0.35)
        ax.figure.colorbar(scale, ax=ax, shrink=0.5, label=label, ticks=ticks, format="{x:,g}")

    def _positions(self, nodes: pd.DataFrame) -> np.ndarray:
        return gpd.GeoSeries.from_xy(nodes.lon, nodes.lat, crs=4326).to_crs(self._crs).get_coordinates().to_numpy()

    def _segments(self, scenario: str, year: int, case: str) -> tuple[np.ndarray, pd.DataFrame]:
        run = {"scenario": scenario, "year": year, "case": case}
        nodes, lines = self._results.of("redispatch_nodes", **run), self._results.of("lines", **run)
        positions, names = self._positions(nodes), pd.Index(nodes.node)
        return np.stack([positions[names.get_indexer(lines[end])] for end in ("node0", "node1")], axis=1), lines


def _round_down(value: float) -> float:
    """To 1, 2 or 5 times a power of ten."""
    power = 10.0 ** np.floor(np.log10(value))
    return max(step for step in (1, 2, 5) if step * power <= value * (1 + 1e-9)) * power


def _diverging_edges(values: pd.Series) -> np.ndarray:
    """Classes mirrored around zero. They widen outwards, as regions differ in size by orders of magnitude."""
    edges = [_round_down(max(abs(values).quantile(0.98), 1e-3))]
    while len(edges) < 5:
        edges.append(_round_down(0.5 * edges[-1]))
    return np.array([*(-edge for edge in edges), *edges[::-1]])
