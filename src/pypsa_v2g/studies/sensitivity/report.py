"""This module writes the page of the cases, and the ranges that the atlas shows under its headline figures."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib
import pandas as pd
from matplotlib.figure import Figure

from pypsa_v2g.inputs.store import Inputs
from pypsa_v2g.regions.indicators import INDICATORS, NOISE_SHARE
from pypsa_v2g.report.findings import KeyFigure, amount
from pypsa_v2g.report.html import Layout, as_html, as_picture, as_table
from pypsa_v2g.report.links import RANGES
from pypsa_v2g.report.settings import settings_checksum
from pypsa_v2g.report.study import Section, Study, write_study
from pypsa_v2g.report.style import RC, as_png
from pypsa_v2g.runtime.files import file_stem, write_json
from pypsa_v2g.runtime.tables import read_table
from pypsa_v2g.studies.sensitivity import charts
from pypsa_v2g.studies.sensitivity.config import CENTRAL
from pypsa_v2g.studies.sensitivity.tables import ADOPTED_SHARE
from pypsa_v2g.studies.sensitivity.workflow import Plan

_MEANING = (
    "Each case changes one factor and solves all again. This is a range of cases, not a confidence interval: the cases "
    "have no probabilities, and several changes together can lead further."
)
# column: unit, and the words that follow its range
_HEADLINES = {
    "saving_eur": ("EUR", "saved a year in the energy system"),
    "saving_with_distribution_eur": ("EUR", "saved a year if the distribution grid is counted too"),
    "regions_relieved": ("regions", "load their grid less through the cars' own power"),
    "flexible_cars": ("cars", "cars are smart or bidirectional"),
    "bidirectional_cars": ("cars", "cars are bidirectional"),
    "redispatch_saving_eur": ("EUR", "saved in redispatch, scaled to a year from the hours that were studied"),
}
_TORNADO = {
    "saving_eur": "Saving, million EUR a year",
    "saving_with_distribution_eur": "The same with the distribution grid",
    "bidirectional_cars": "Bidirectional cars, million",
    "redispatch_saving_eur": "Saving in redispatch, million EUR",
}
_CASES: Layout = {
    "saving_eur": ("Saving, million EUR", 1e6, 1),
    "saving_low_eur": ("At least, by the gaps", 1e6, 1),
    "saving_high_eur": ("At most", 1e6, 1),
    "saving_with_distribution_eur": ("With the distribution grid", 1e6, 1),
    "redispatch_saving_eur": ("In redispatch, scaled to a year", 1e6, 1),
    "smart_cars": ("Smart, million", 1e6, 2),
    "bidirectional_cars": ("Bidirectional, million", 1e6, 2),
    "regions_relieved": ("Regions relieved", 1, 0),
    "regions_burdened": ("Burdened", 1, 0),
}
_BREAK_EVEN: Layout = {
    "break_even_eur": ("Break-even cost, EUR", 1, 0),
    "low_eur": ("Dearest case with such cars", 1, 0),
    "high_eur": ("Next case", 1, 0),
}
_WEATHER: Layout = {
    "cost_eur": ("Cost, million EUR", 1e6, 0),
    "extra_cost_eur": ("More than with the year's own capacities", 1e6, 1),
    "gaps_eur": ("The solver's gaps", 1e6, 1),
    "lost_load_mwh": ("Not served, GWh", 1e3, 1),
    "own_lost_load_mwh": ("With the year's own capacities", 1e3, 1),
}
_MAPPED = "cars_grid_sizing_change_share"
_DPI = 130


@dataclass(frozen=True)
class _Run:
    """These are the rows of one scenario and year in each table."""

    scenario: str
    year: int
    all_cases: pd.DataFrame
    break_even: pd.DataFrame
    regions: pd.DataFrame

    @property
    def solved(self) -> pd.DataFrame:
        rows = self.all_cases[self.all_cases.failure.isna()]
        # A handful of cars can be what the solver's gap leaves of none.
        few = NOISE_SHARE * rows.electric_cars
        cars = {name: rows[name].where(rows[name] > few, 0.0) for name in ("smart_cars", "bidirectional_cars")}
        return rows.assign(**cars).eval("flexible_cars = smart_cars + bidirectional_cars")

    @property
    def cases(self) -> pd.DataFrame:
        """Return the cases that make up the range."""
        return self.solved[self.solved.in_range]

    @property
    def stem(self) -> str:
        return file_stem(f"{self.scenario}_{self.year}")


def write_page(plan: Plan, page: Path, settings: Mapping[str, Any]) -> None:
    """Write `page`, and beside it the ranges for an atlas of the same `settings`."""
    central = plan.cases[CENTRAL]
    inputs = Inputs(central.inputs)
    about = inputs.about
    caveat = f"{about['data'].capitalize()} data: not a finding about any real place." * ("synthetic" in about["data"])
    *tables, weather = (
        read_table(page.parents[1] / "tables" / f"sensitivity{part}.csv")
        for part in ("", "_break_even", "_regions", "_weather")
    )
    runs = [
        _Run(name, year, *(table[(table.scenario == name) & (table.year == year)] for table in tables))
        for name, year in sorted(central.markets, key=lambda run: -run[1])
        if name != central.config.reference
    ]
    meaning = _MEANING + _departure(plan.common)

    def describe() -> Study:
        sections = [section for run in runs for section in _sections(run, plan, inputs)]
        sections += [_weather_section(weather, about["weather_year"])] if len(weather) else []
        folders = dict.fromkeys(case.inputs for case in plan.cases.values())
        sources = [source for folder in folders for source in Inputs(folder).about["sources"]]
        return Study("How far the answer can move", meaning, sections, "One factor at a time", caveat, sources=sources)

    with matplotlib.rc_context(RC):
        ranges = {run.stem: _for_atlas(run, meaning, caveat, page.name) for run in runs}
    write_json({"settings": settings_checksum(settings), "runs": ranges}, page.with_name(RANGES))
    write_study(page, describe)


def _departure(common: Mapping[str, Any]) -> str:
    def keys(tree: Mapping[str, Any]) -> Iterator[str]:
        for key, value in tree.items():
            yield from (f"{key}.{inner}" for inner in keys(value)) if isinstance(value, dict) else [str(key)]

    return f" All cases, the central one too, set {', '.join(keys(common))} apart from the main run." if common else ""


def _for_atlas(run: _Run, meaning: str, caveat: str, page: str) -> str:
    names = {indicator.column: indicator for indicator in INDICATORS}
    disputed: dict[str, list[str]] = {}
    for column, codes in run.regions[run.regions.disagree.astype(bool)].groupby("indicator").nuts_id:
        disputed |= {shown.name: list(codes) for shown in (names[str(column)], names[str(column)].absolute) if shown}
    pictures = [as_picture(text, as_png(figure, caveat, _DPI)) for text, figure in _tornado(run).values()]
    values = {"figures": _ranges(run), "cautions": _cautions(run), "count": len(run.cases), "pictures": pictures}
    return as_html("range", meaning=meaning, disputed=disputed, page=page, **values)


def _ranges(run: _Run) -> list[KeyFigure]:
    cases = run.cases.set_index("case")
    figures = []
    for column, (unit, words) in _HEADLINES.items():
        if len(values := cases[column].dropna()):
            low, high = _shown(values.min(), unit), _shown(values.max(), unit)
            central = f"; {_shown(values[CENTRAL], unit)} in the central case" if CENTRAL in values else ""
            start = low.removesuffix(" " + high.partition(" ")[2])
            figures.append(KeyFigure(low if low == high else f"{start} to {high}", words + central))
    return figures


def _shown(value: float, unit: str) -> str:
    text = f"{value:,.0f} region{'s' * int(value != 1)}" if unit == "regions" else amount(value, unit)
    return text.replace("-", "\N{MINUS SIGN}")


def _cautions(run: _Run) -> list[str]:
    failed = run.all_cases.dropna(subset="failure")
    texts = [f"The case '{row.case}' failed, and is left out. {row.failure}" for row in failed.itertuples()]
    cases = run.cases
    gaps_eur = (cases.saving_high_eur - cases.saving_low_eur).max()
    if len(cases) > 1 and gaps_eur > max(0.1 * (cases.saving_eur.max() - cases.saving_eur.min()), 1):
        texts.append(
            f"The solver's gaps leave a saving open by up to {amount(gaps_eur, 'EUR')}, which is more than a tenth of "
            "the range. Lower solver.gap."
        )
    return texts


def _tornado(run: _Run) -> dict[str, tuple[str, Figure]]:
    cases = run.cases
    if len(cases) < 2 or CENTRAL not in set(cases.case):
        return {}
    columns = {column: title for column, title in _TORNADO.items() if cases[column].notna().all()}
    return {f"tornado_{run.stem}": ("What each factor moves", charts.tornado(cases, columns))}


def _sections(run: _Run, plan: Plan, inputs: Inputs) -> Iterator[Section]:
    title = f"{run.scenario} in {run.year}"
    layout = {column: form for column, form in _CASES.items() if run.all_cases[column].notna().any()}
    yield Section(
        f"The range of {title}",
        findings=[f"{figure.value} {figure.meaning}." for figure in _ranges(run)],
        cautions=_cautions(run),
        figures=_tornado(run),
        tables=[as_table(run.all_cases, ["case"], layout)],
    )
    sweep = run.solved[run.solved.case.isin(plan.cost_cases)]
    if sweep.extra_cost_eur.nunique() > 1 and len(run.break_even):
        by_country = charts.break_even_by_country(run.break_even, sweep.extra_cost_eur[sweep.case == CENTRAL])
        yield Section(
            f"The wallbox's cost in {title}",
            "The extra cost is that of car and wallbox over unmanaged ones, and is the same in all countries. Up to "
            f"its break-even cost, the model makes at least {100 * ADOPTED_SHARE:g} % of a country's cars "
            "bidirectional. Between two cases, the worth of the next such car places that cost.",
            figures={
                f"extra_cost_{run.stem}": ("Cars and saving over the extra cost", charts.over_extra_cost(sweep)),
                f"break_even_{run.stem}": ("The break-even cost by country", by_country),
            },
            tables=[as_table(run.break_even, ["country"], _BREAK_EVEN)],
        )
    regions = run.regions[(run.regions.level == 3) & (run.regions.indicator == _MAPPED)]
    if len(run.cases) > 1 and regions.central.notna().any():
        heading = "How the cars' own power changes peak grid use"
        finding = f"The cases disagree on the sign in {regions.disagree.sum():,} of {len(regions):,} NUTS-3 regions."
        figure = charts.agreement_map(inputs["regions"], regions, f"{heading}: {title}")
        yield Section(f"The regions in {title}", finding, figures={f"agreement_{run.stem}": (heading, figure)})


def _weather_section(weather: pd.DataFrame, chosen_for: int) -> Section:
    findings = []
    for (scenario, year), rows in weather[weather.failure.isna()].groupby(["scenario", "year"], sort=False):
        dearest, shortest = (rows.loc[rows[column].idxmax()] for column in ("extra_cost_eur", "lost_load_mwh"))
        findings.append(
            f"Those of {scenario} in {year} cost up to {amount(dearest.extra_cost_eur, 'EUR')} more than the weather's "
            f"own ({dearest.weather_year}), and leave up to {amount(shortest.lost_load_mwh, 'MWh')} unserved"
            + (f" ({shortest.weather_year})." if shortest.lost_load_mwh >= 0.5 else ".")
        )
    if (weather.extra_cost_eur < -weather.gaps_eur).any():
        findings.append(
            "Some cost less than the weather's own. That can happen on a pathway, where those inherit what earlier "
            "years built without foresight, and where they were chosen on representative days."
        )
    failed = weather.dropna(subset="failure")
    return Section(
        f"The capacities of {chosen_for} in other weather",
        "The plants, storage and cars of the central case stay as they are, and only their dispatch follows the other "
        "year. The cost includes the demand that is not served, at market.lost_load_eur_per_mwh.",
        findings,
        [f"{row.scenario} failed in the weather of {row.weather_year}. {row.failure}" for row in failed.itertuples()],
        tables=[as_table(weather, ["scenario", "year", "weather_year"], _WEATHER)],
    )
