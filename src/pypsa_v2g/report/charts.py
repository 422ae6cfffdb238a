"""This module draws the report's charts, each for one year."""

import textwrap
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import DateFormatter
from matplotlib.figure import Figure

from pypsa_v2g.report.results import CASES, COST_LABELS, Results
from pypsa_v2g.report.style import BLUE, CYCLE, GREEN, GREY, ORANGE, VERMILION, technology_colours, technology_label

_WEEK_H = 168


def _figure(height_in: float = 3.2) -> Figure:
    return Figure(figsize=(9, height_in), layout="constrained")


def scenario_colours(results: Results) -> dict[str, str]:
    others = [name for name in results.tables["summary"].scenario.unique() if name != results.reference]
    return {results.reference: GREY, **dict(zip(others, cycle(CYCLE)))}


def _bars(ax: Axes, table: pd.DataFrame, colours: list, unit: str, title: str, stacked: bool = False) -> None:
    is_short = len(table) < 6 and sum(len(str(label)) for label in table.index) <= 36
    table.plot.bar(ax=ax, color=colours, width=0.8, stacked=stacked, rot=0 if is_short else 90)
    ax.set(xlabel="", ylabel=unit, title=title)
    ax.axhline(0, color="black", linewidth=0.5)
    ax.legend(title=None)


def cars_by_zone(results: Results, scenario: str, year: int) -> Figure:
    cars = results.of("fleet", scenario=scenario, year=year).pivot(index="zone", columns="strategy", values="cars")
    cars = cars.loc[cars.sum(axis=1).sort_values(ascending=False).index, ["bidirectional", "smart", "unmanaged"]]
    figure = _figure()
    _bars(
        figure.subplots(), cars / 1e6, [BLUE, ORANGE, "#cccccc"], "million cars", f"Electric cars in {scenario}", True
    )
    return figure


def capacities(results: Results, year: int) -> Figure:
    colours = scenario_colours(results)
    units = results.of("capacities", year=year, carrier="electricity")
    total = units.groupby(["technology", "scenario"]).capacity_mw.sum().unstack(fill_value=0) / 1e3
    total = total.loc[list(technology_colours(total.index)), list(colours)].rename(index=technology_label)
    figure = _figure(4.4)
    axes = figure.subplots(1, 1 + (len(colours) > 1), squeeze=False, width_ratios=[3, 2][: len(colours)])[0]
    _bars(axes[0], total, list(colours.values()), "GW", "Capacity")
    if len(colours) > 1:
        change = total.drop(columns=results.reference).sub(total[results.reference], axis=0)
        moved = abs(change).max(axis=1) > 0.005
        title = f"Change against {results.reference}"
        _bars(axes[1], change[moved] if moved.any() else change, list(colours.values())[1:], "GW", title)
    return figure


def saving_parts(results: Results, year: int) -> Figure:
    colours = scenario_colours(results)
    del colours[results.reference]
    summary = results.of("summary", year=year).set_index("scenario").loc[list(colours)]
    columns = {f"{part}_saving_eur": label for part, label in COST_LABELS.items()} | {"saving_eur": "all together"}
    if results.has_distribution:
        columns |= {
            "distribution_saving_eur": "distribution grid",
            "saving_with_distribution_eur": "all with that grid",
        }
    figure = _figure()
    ax = figure.subplots()
    labels = {name: textwrap.fill(label, 10, break_long_words=False) for name, label in columns.items()}
    table = summary[list(labels)].rename(columns=labels).T / 1e6
    title = f"What is saved against {results.reference}; below zero is further cost"
    _bars(ax, table, list(colours.values()), "million EUR a year", title)
    ax.tick_params(axis="x", rotation=0)
    return figure


def carrier_balances(results: Results, year: int) -> Figure:
    """Draw what supplies and what consumes each carrier. Storage and trade show with their net energy."""
    rows = results.of("balances", year=year)
    net_twh = (rows.supplied_mwh - rows.consumed_mwh).groupby([rows.carrier, rows.scenario, rows["item"]]).sum() / 1e6
    carriers = rows.carrier.unique()
    scenarios = list(scenario_colours(results))
    colours = technology_colours(rows["item"].unique())
    figure = _figure(3.4 * -(-len(carriers) // 2))
    for position, carrier in enumerate(carriers):
        ax = figure.add_subplot(-(-len(carriers) // 2), 2, position + 1)
        table = net_twh[carrier].unstack(fill_value=0).loc[scenarios]
        shown = [name for name in colours if name in table and abs(table[name]).max() > 0.004 * table.max(axis=None)]
        if shown:
            table = table[shown].rename(columns=technology_label)
            _bars(ax, table, [colours[name] for name in shown], "TWh, used and supplied", "", stacked=True)
            ax.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize=7)
        ax.set_title(carrier.capitalize())
    return figure


def prices_by_zone(results: Results, year: int) -> Figure:
    colours = scenario_colours(results)
    zones = results.of("zones", year=year)
    figure = _figure(4.6)
    titles = {"mean_price_eur_per_mwh": "Mean price", "daily_price_std_eur_per_mwh": "Standard deviation within a day"}
    for ax, (column, title) in zip(figure.subplots(2), titles.items(), strict=True):
        table = zones.pivot(index="zone", columns="scenario", values=column)[list(colours)]
        _bars(ax, table, list(colours.values()), "EUR/MWh", title)
        ax.legend(ncols=len(colours), loc="lower right", bbox_to_anchor=(1, 0.98))
    return figure


def duration_curves(results: Results, year: int) -> Figure:
    figure = _figure(3.4)
    load, price = figure.subplots(1, 2)
    for scenario, colour in scenario_colours(results).items():
        hourly = results.of("hourly", scenario=scenario, year=year)
        load.plot(np.sort(hourly.residual_load_mw)[::-1] / 1e3, color=colour, label=scenario)
        if scenario != results.reference:
            without = np.sort(hourly.residual_load_mw - hourly.car_demand_mw)[::-1] / 1e3
            load.plot(without, color=colour, linestyle="dotted", label=f"{scenario}, cars left out")
        price.plot(np.sort(hourly.price_eur_per_mwh)[::-1], color=colour, label=scenario)
    sheds = len(results.of("capacities", year=year, kind="demand_response")) > 0
    title = "Residual load: demand and cars, less wind and PV" + "\nand demand response" * sheds
    load.set(title=title, xlabel="hours, sorted", ylabel="GW")
    load.axhline(0, color="black", linewidth=0.5)
    prices = results.of("hourly", year=year).price_eur_per_mwh
    top = max(1.5 * prices.quantile(0.97), 1)
    title = "Price, weighted by demand" + f" (peaks reach {prices.max():,.0f})" * bool(prices.max() > top)
    price.set(title=title, xlabel="hours, sorted", ylabel="EUR/MWh", ylim=(min(prices.min(), 0), top))
    load.legend()
    price.legend()
    return figure


def dispatch_week(results: Results, scenario: str, year: int) -> Figure:
    """Draw the dispatch of the week in which the cars' power varies by the median amount."""
    hourly = results.of("hourly", scenario=scenario, year=year).reset_index(drop=True)
    swing = hourly.car_demand_mw.groupby(hourly.index // _WEEK_H).std().iloc[:-1]
    first = _WEEK_H * swing.sort_values().index[len(swing) // 2] if len(swing) else 0
    week = hourly.iloc[first : first + _WEEK_H]
    times = pd.to_datetime(week.time_utc)
    technologies = results.of("capacities", scenario=scenario, year=year).technology.unique()
    colours = technology_colours(name for name in technologies if f"{name}_mw" in week.dropna(axis=1))
    power_gw = week[[f"{name}_mw" for name in colours]].set_axis(list(colours), axis=1) / 1e3
    power_gw["cars"] = -week.car_demand_mw / 1e3
    colours["cars"] = GREEN
    figure = _figure(4.2)
    ax = figure.subplots()
    labels = [technology_label(name) for name in colours]
    ax.stackplot(times, power_gw.clip(lower=0).T, colors=list(colours.values()), labels=labels, linewidth=0)
    ax.stackplot(times, power_gw.clip(upper=0).T, colors=list(colours.values()), linewidth=0)
    ax.plot(times, week.demand_mw / 1e3, color="black", linewidth=1, label="demand without cars")
    ax.set(title=f"A typical week of {scenario}, all zones; below zero is intake", ylabel="GW", xlabel="UTC")
    ax.xaxis.set_major_formatter(DateFormatter("%a %d %b"))
    ax.margins(x=0)
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), reverse=True, fontsize=8)
    return figure


def redispatch_volumes(results: Results, scenario: str, year: int) -> Figure:
    moves = results.of("redispatch_zones", scenario=scenario, year=year)
    cases = list(results.of("redispatch", scenario=scenario, year=year).case)
    unit, mwh = ("TWh", 1e6) if moves.up_mwh.sum() > 1e6 else ("GWh", 1e3)
    figure = _figure(6.6)
    for ax, by in zip(figure.subplots(2), ("zone", "technology"), strict=True):
        sums = moves.groupby([by, "case"])[["up_mwh", "down_mwh"]].sum().unstack(fill_value=0) / mwh
        sums = sums.loc[sums.sum(axis=1).sort_values(ascending=False).index].rename(index=technology_label)
        up, down = (
            sums[column].reindex(columns=cases, fill_value=0).rename(columns=CASES) for column in ("up_mwh", "down_mwh")
        )
        colours = [GREY, BLUE, VERMILION][: len(cases)]
        (-down).plot.bar(ax=ax, color=colours, width=0.8, legend=False)
        _bars(ax, up, colours, f"{unit}, down and up", f"Redispatch of {scenario} by {by}")
        ax.legend(ax.containers[: len(cases)], up.columns)
    return figure
