"""This module writes the page with a bidirectional car's three values side by side."""

from dataclasses import replace
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.cm import ScalarMappable
from matplotlib.colors import TwoSlopeNorm
from matplotlib.figure import Figure

from pypsa_v2g.report.html import as_table
from pypsa_v2g.report.maps import Maps
from pypsa_v2g.report.purchase import MAX_PANELS, purchase_section
from pypsa_v2g.report.results import Results
from pypsa_v2g.report.study import Section, Study, write_study
from pypsa_v2g.runtime.files import read_json
from pypsa_v2g.runtime.tables import read_table

_VALUES = {
    "system_marginal_eur": "System: one more car",
    "system_average_eur": "System: average car",
    "redispatch_eur": "Redispatch: average car",
    "owner_eur": "Owner, without levies",
    "owner_with_levy_eur": "Owner, with levies",
}
_LAYOUT = {
    "bidirectional_share": ("Bidirectional, % of cars", 0.01, 1),
    "extra_cost_eur": ("Extra cost", 1, 0),
    **{column: (heading, 1, 0) for column, heading in _VALUES.items()},
    "owner_smart_eur": ("Owner of a smart car", 1, 0),
}
_NEXT_LAYOUT = {
    "system_marginal_eur": ("Market", 1, 0),
    "next_transmission_eur": ("Transmission", 1, 0),
    "next_distribution_eur": ("Distribution", 1, 0),
    "extra_cost_eur": ("Equipment", 1, 0),
    "next_net_eur": ("Net", 1, 0),
}
_OVERLAPS = (
    "Do not add the owner's revenue to the system's saving. It is the same shifted energy, paid out through the price.",
    "Do not add the two system values. The last car is worth less than the average one, as cars flatten the prices.",
    "The saving in redispatch comes on top of the average system value, as redispatch starts from the market's "
    "schedule. No market pays it to the owner, and a car that follows redispatch leaves the plan behind its revenue.",
    "The next car's three values add up, as each holds only what the one before leaves out. Do not add them to the "
    "average values.",
    "Levies move money from the owner to others. They are no cost to the system.",
    "All values are against unmanaged charging, so each includes what a cheaper smart car would bring too.",
)
_ASSUMPTIONS = (
    "The levy is values.levy_eur_per_mwh in every zone that values.levy_by_zone does not name. Its default is that of "
    "a German household in 2019. It falls on all charging, and none is refunded.",
    "Only the total saving in the market is known. Each zone's average lies at the same point between the value of its "
    "first and of its last car.",
    "Only the total saving in redispatch is known. It is spread over zones by the energy that their cars move, and "
    "between smart and bidirectional cars by the energy that they trade in the market.",
    "Owners trade day-ahead as single cars, see a week of prices, and pay the same wear and grid fee as the "
    "market's cars. The levy takes the place of that fee. The purchase has its own wear, purchase.wear_eur_per_mwh.",
)
_NO_VALUE = "#cccccc"


def write_values_page(
    page: Path, table: Path, about: Path, purchases: Path, reference: str, extreme_hours: int
) -> None:
    results = Results(page.parents[1], reference, extreme_hours)
    rows = read_table(table)
    cautions = read_json(about)["cautions"]

    def describe() -> Study:
        maps = _ValueMaps(results)
        runs = list(rows.groupby(["scenario", "year"], sort=False))
        next_cars = [
            Section(
                f"Where the next car is worth most: {scenario}, {year}",
                "What one more car that turns from unmanaged to flexible saves, in EUR a year. The table gives each "
                "zone's mean for a bidirectional car, and the atlas maps the regions.",
                [],
                [],
                {},
                [as_table(of_run, ["zone", "name"], _NEXT_LAYOUT)],
            )
            for (scenario, year), of_run in runs
        ]
        sections = [
            Section(
                f"{scenario}, {year}",
                "In EUR a car and year. An average is empty where a zone has next to no bidirectional cars.",
                _findings(of_run),
                [text for text in cautions if text.startswith(f"{scenario}, {year}: ")],
                {f"values_{scenario}_{year}": ("Maps of a bidirectional car's values", maps.side_by_side(of_run))},
                [as_table(of_run, ["zone", "name"], _LAYOUT)],
            )
            for (scenario, year), of_run in runs
        ]
        buyers = [_buyers(*scenario) for scenario in read_table(purchases).groupby("scenario", sort=False)]
        return Study(
            "Three values of a bidirectional car",
            "What a car saves the power system, saves in redispatch, and earns its owner at the model's prices, "
            "against its yearly extra cost.",
            [*sections, *next_cars, *buyers, Section("Where the values overlap", findings=_OVERLAPS)],
            "Kern and Kigle (2022); Kern and Wendlinger (2022); Kern, Dossow and von Roon (2020)",
            results.caveat,
            _ASSUMPTIONS,
            results.about["sources"],
        )

    write_study(page, describe)


def _buyers(scenario: str, rows: pd.DataFrame) -> Section:
    """Describe every purchase in the zones with the most cars, which come first, and the earliest in the others."""
    year = rows.bought_in.min()
    shown = rows[rows.zone.isin(rows.zone.unique()[:MAX_PANELS]) | (rows.bought_in == year)]
    text = (
        "The car trades day-ahead. The prices of each planning year hold until the next, and the levy is that of each "
        "period, in every zone. Later purchases in the zones with fewer cars are in tables/values_purchase.csv."
    )
    section = purchase_section(f"values_purchase_{scenario}", text, shown, ["zone"])
    npv_eur = rows[rows.bought_in == year].groupby("zone").npv_eur
    paying = (
        f"Bought in {year}, it pays in {(npv_eur.max() >= 0).sum()} of {npv_eur.ngroups} zones at the lowest extra "
        f"cost, and in {(npv_eur.min() >= 0).sum()} at the highest."
    )
    return replace(section, heading=f"Does it pay to buy? {scenario}", findings=[*section.findings, paying])


def _findings(rows: pd.DataFrame) -> list[str]:
    findings = [f"A bidirectional car costs {rows.extra_cost_eur.iloc[0]:,.0f} EUR a year more than an unmanaged one."]
    for column, place in {"system_average_eur": "the system", "redispatch_eur": "in redispatch"}.items():
        if len(known := rows.dropna(subset=column)) and known.bidirectional_cars.sum() > 0:
            mean = np.average(known[column], weights=known.bidirectional_cars)
            findings.append(f"On average it saves {place} {mean:,.0f} EUR.")
    for column, case in {"owner_eur": "Without", "owner_with_levy_eur": "With"}.items():
        earned = rows[column]
        pays = (earned >= rows.extra_cost_eur).sum()
        findings.append(
            f"{case} levies its owner earns {earned.min():,.0f} to {earned.max():,.0f} EUR, which covers the cost in "
            f"{pays} of {len(rows)} zones."
        )
    return findings


class _ValueMaps(Maps):
    def side_by_side(self, rows: pd.DataFrame) -> Figure:
        """Draw a map for each value, on one diverging scale that is centred on the extra cost."""
        run = rows.iloc[0]
        values = rows.set_index("zone")[list(_VALUES)]
        zone = self._results.of("regions", level=3, scenario=run.scenario, year=run.year).set_index("nuts_id").zone
        zones = self._chosen(self._results.shapes(3)).assign(zone=zone).dissolve("zone")
        west, south, east, north = zones.total_bounds
        figure = Figure(
            figsize=(10, 1 + 6.4 * np.clip((north - south) / (east - west), 0.5, 1.2)), layout="constrained"
        )
        figure.suptitle(f"What a bidirectional car is worth: {run.scenario}, {run.year}", x=0.01, ha="left")
        cost = run.extra_cost_eur
        known = values.stack().dropna()
        # A few extreme zones would leave all others without colour.
        low, high = min(0, cost - 1), max(2 * cost, known.quantile(0.95), cost + 1)
        palette = matplotlib.colormaps["RdBu"].with_extremes(bad=_NO_VALUE)
        scale = ScalarMappable(TwoSlopeNorm(cost, low, high), palette)
        *axes, key = figure.subplots(2, 3).flat
        for ax, (column, title) in zip(axes, _VALUES.items(), strict=True):
            by_zone = np.ma.masked_invalid(values[column].reindex(zones.index).clip(low, high))
            zones.plot(ax=ax, color=scale.to_rgba(by_zone), edgecolor="#333333", linewidth=0.3)
            ax.set_title(title)
            ax.set_axis_off()
        key.set_axis_off()
        bar = figure.colorbar(scale, key.inset_axes((0.1, 0.35, 0.06, 0.6)), extend="both")
        ticks = [low, (low + cost) / 2, cost, (cost + high) / 2, high]
        bar.set_ticks(ticks, labels=[f"{tick:,.0f}" + ", the extra cost" * bool(tick == cost) for tick in ticks])
        legend = "EUR a car and year.\nBlue covers the extra cost.\nGrey has no value.\nDo not add owner and system."
        key.text(0.1, 0.28, legend, va="top", transform=key.transAxes)
        return figure
