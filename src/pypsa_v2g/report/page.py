"""This module writes the atlas as one self-contained page, and the maps as files."""

import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from PIL import Image

from pypsa_v2g.config.report import ReportConfig
from pypsa_v2g.report import charts
from pypsa_v2g.report.atlas import atlas_packs
from pypsa_v2g.report.credits import full_credit, short_credit
from pypsa_v2g.report.files import CREDITS, TABLE_NAMES
from pypsa_v2g.report.findings import cautions, findings, key_figures, other_scenarios
from pypsa_v2g.report.html import Layout, Picture, as_html, as_picture, as_table, render
from pypsa_v2g.report.links import link_pages
from pypsa_v2g.report.maps import Maps
from pypsa_v2g.report.packs import packed_files
from pypsa_v2g.report.results import CASES, COST_LABELS, Results
from pypsa_v2g.report.settings import as_yaml, settings_checksum
from pypsa_v2g.report.style import RC, as_files, as_png
from pypsa_v2g.report.trends import region_counts
from pypsa_v2g.runtime.files import atomic_path, file_stem

_MAP_DPI = 220
_CHART_DPI = 150
_MOST_CONGESTED_LINES = 10
_PAGE_BYTES = 14_000_000
"""Result tables join the page only as far as it stays below this."""

_SUMMARY: Layout = {
    "system_cost_eur": ("Cost, bn EUR", 1e9, 2),
    "saving_eur": ("Saving, bn EUR", 1e9, 3),
    "bidirectional_cars": ("Bidirectional, million", 1e6, 2),
    "smart_cars": ("Smart, million", 1e6, 2),
    "mean_price_eur_per_mwh": ("Price, EUR/MWh", 1, 1),
    "co2_t": ("CO2, Mt", 1e6, 1),
    "co2_price_eur_per_t": ("CO2 price, EUR/t", 1, 1),
    "curtailed_mwh": ("Curtailed, TWh", 1e6, 1),
}
_GRIDS: Layout = {
    "distribution_cost_eur": ("Distribution grid, million EUR", 1e6, 0),
    "saving_eur": ("Saving without it", 1e6, 0),
    "saving_with_distribution_eur": ("Saving with it", 1e6, 0),
}
_REGION_COUNTS: Layout = {
    "cars_regions_relieved": ("Regions that the cars relieve", 1, 0),
    "cars_regions_burdened": ("Regions that they burden", 1, 0),
    "regions_relieved": ("Relieved by all causes", 1, 0),
    "regions_burdened": ("Burdened by all causes", 1, 0),
}
_SAVINGS: Layout = {
    **{f"{part}_saving_eur": (label[0].upper() + label[1:], 1e6, 1) for part, label in COST_LABELS.items()},
    "saving_eur": ("Saving", 1e6, 1),
    "saving_without_bids_eur": ("Without bids", 1e6, 1),
}
_REDISPATCH: Layout = {
    "hours": ("Hours", 1, 0),
    "cost_eur": ("Cost, million EUR", 1e6, 1),
    "plant_up_mwh": ("Plants up, GWh", 1e3, 0),
    "plant_down_mwh": ("Plants down, GWh", 1e3, 0),
    "curtailed_mwh": ("Curtailed, GWh", 1e3, 0),
    "ev_up_mwh": ("Cars up, GWh", 1e3, 0),
    "ev_down_mwh": ("Cars down, GWh", 1e3, 0),
    "backup_up_mwh": ("Backup up, GWh", 1e3, 0),
    "backup_down_mwh": ("Backup down, GWh", 1e3, 0),
    "co2_t": ("CO2, kt", 1e3, 0),
}
_LINES: Layout = {
    "limit_mw": ("Usable rating, MW", 1, 0),
    "mean_loading": ("Mean loading, %", 0.01, 0),
    "hours_at_limit": ("Hours at the limit", 1, 0),
    "value_eur_per_mw": ("Value of one more MW, thousand EUR", 1e3, 1),
}
_SOLVES: Layout = {
    "solves": ("Solves", 1, 0),
    "seconds": ("Seconds", 1, 0),
    "objective": ("Objective, million EUR", 1e6, 2),
    "lower_bound": ("Lower bound, million EUR", 1e6, 2),
    "gap": ("Largest gap, %", 0.01, 4),
    "max_violation": ("Largest violation", 1, 6),
}


def write_report(
    folder: Path,
    reference: str,
    extreme_hours: int,
    studies: Mapping[str, str] | None = None,
    config: ReportConfig | None = None,
    settings: Mapping[str, Any] | None = None,
    labels: Mapping[str, str] | None = None,
) -> None:
    """Write the maps and the atlas, which shows `settings` and lists the pages whose titles `studies` has by name."""
    results = Results(folder, reference, extreme_hours, labels)
    with matplotlib.rc_context(RC):
        write_maps(results, config or ReportConfig())
        write_atlas(results, studies or {}, settings)


def write_maps(results: Results, config: ReportConfig) -> None:
    maps = Maps(results, () if config.map_countries == "all" else config.map_countries, config.map_units == "absolute")
    (results.folder / "maps").mkdir(exist_ok=True)
    if not config.map_formats:
        return
    with atomic_path(results.folder / "maps" / CREDITS) as path:
        path.write_text(full_credit(results), encoding="utf-8")
    for scenario, year in _runs_with_figures(results):
        for name, figure in maps.of_run(scenario, year):
            for suffix, content in as_files(figure, short_credit(results), _MAP_DPI, config.map_formats).items():
                with atomic_path(results.folder / "maps" / f"{file_stem(name)}.{suffix}") as path:
                    path.write_bytes(content)


def write_atlas(results: Results, studies: Mapping[str, str], settings: Mapping[str, Any] | None) -> None:
    with_figures = _runs_with_figures(results)
    years = sorted({year for _, year in results.runs})
    first = next(run for run in with_figures if run[1] == years[-1])
    values = {
        "name": results.folder.resolve().name,
        "results": results,
        "first": first,
        "scenarios": list(dict.fromkeys(name for name, _ in results.runs)),
        "summary": as_table(results.tables["summary"], ["scenario", "year"], _SUMMARY),
        "grids": _regional_grids(results),
        "savings": _savings(results),
        "markets": {year: _market_charts(results, year) for year in years},
        "runs": [_run(results, *run, has_figures=run in with_figures) for run in results.runs],
        "studies": studies,
        "solves": _solves(results),
        "settings": settings and as_yaml(settings),
        "settings_checksum": settings_checksum(settings or {}),
        "packs": atlas_packs(results, first),
    }
    files = {name: results.file_of(name) for name in TABLE_NAMES if results.file_of(name).exists()}
    room = _PAGE_BYTES - len(as_html("index", downloads=[], **values).encode())
    page = results.folder / "report" / "index.html"
    render("index", page, downloads=packed_files(files, room), **values)
    link_pages(page.parent, studies)


def _runs_with_figures(results: Results) -> list[tuple[str, int]]:
    """Return the runs that get maps and charts. The reference is one only if it stands alone or has redispatch."""
    others = [run for run in results.runs if run[0] != results.reference]
    if others and results.of("redispatch", scenario=results.reference).empty:
        return others
    return others + [run for run in results.runs if run[0] == results.reference]


def _regional_grids(results: Results) -> dict[str, Any] | None:
    summary = results.tables["summary"].join(region_counts(results), on=["scenario", "year"])
    if (summary.scenario == results.reference).all():
        return None
    layout = {column: form for column, form in _REGION_COUNTS.items() if column in summary}
    return as_table(summary, ["scenario", "year"], {**_GRIDS, **layout} if results.has_distribution else layout)


def _savings(results: Results) -> dict[str, Any] | None:
    summary = results.tables["summary"]
    others = summary[summary.scenario != results.reference]
    return as_table(others, ["scenario", "year"], _SAVINGS) if results.has_cost_parts and len(others) else None


def _market_charts(results: Results, year: int) -> list[Picture]:
    drawings = {
        "Capacity by technology": charts.capacities,
        "Prices by zone": charts.prices_by_zone,
        "Duration curves of residual load and price": charts.duration_curves,
    }
    if results.has_cost_parts and len(results.of("summary", year=year)) > 1:
        drawings = {"The parts of each saving": charts.saving_parts} | drawings
    if results.of("balances", year=year).carrier.nunique() > 1:
        drawings["Balance of each carrier"] = charts.carrier_balances
    return [_chart(results, description, draw(results, year)) for description, draw in drawings.items()]


def _run(results: Results, name: str, year: int, has_figures: bool) -> dict[str, Any]:
    drawings = {"Cars by zone and strategy": charts.cars_by_zone, "A week of dispatch": charts.dispatch_week}
    return {
        "scenario": name,
        "year": year,
        "stem": file_stem(f"{name}_{year}"),
        "key_figures": key_figures(results, name, year),
        "findings": findings(results, name, year),
        "others": other_scenarios(results, name, year),
        "cautions": cautions(results, name, year),
        "charts": [_chart(results, text, draw(results, name, year)) for text, draw in drawings.items() if has_figures],
        "grid": _grid(results, name, year),
    }


def _grid(results: Results, name: str, year: int) -> dict[str, Any] | None:
    runs = results.of("redispatch", scenario=name, year=year)
    if runs.empty:
        return None
    first = runs.case.iloc[0]
    lines = results.of("lines", scenario=name, year=year, case=first).nlargest(
        _MOST_CONGESTED_LINES, "value_eur_per_mw"
    )
    nodes = results.of("redispatch_nodes", scenario=name, year=year, case=first).set_index("node")
    lines = lines.query("hours_at_limit > 0")
    lines = lines.assign(
        zones=[f"{nodes.zone[line.node0]} to {nodes.zone[line.node1]}" for line in lines.itertuples()],
        starts_in=results.region_names(nodes.loc[lines.node0]),
    )
    moved = len(results.of("redispatch_zones", scenario=name, year=year))
    return {
        "table": as_table(runs.assign(case=runs.case.map(CASES)), ["case"], _REDISPATCH),
        "chart": moved and _chart(results, "Redispatch volumes", charts.redispatch_volumes(results, name, year)),
        "lines": as_table(lines, ["line", "zones", "starts_in"], _LINES),
        "lines_case": CASES[first],
    }


def _chart(results: Results, description: str, figure: Figure) -> Picture:
    # With a palette a chart looks the same in a third of the bytes.
    image = Image.open(io.BytesIO(as_png(figure, results.caveat, _CHART_DPI))).convert("RGB")
    buffer = io.BytesIO()
    image.quantize(method=Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(buffer, "png")
    return as_picture(description, buffer.getvalue())


def _solves(results: Results) -> dict[str, Any]:
    labels = ["scenario", "year", "stage", "method"]
    groups = results.tables["solves"].groupby(labels, sort=False)
    sums = groups[["seconds", "objective", "lower_bound"]].sum().assign(solves=groups.size())
    return as_table(sums.join(groups[["gap", "max_violation"]].max()).reset_index(), labels, _SOLVES)
