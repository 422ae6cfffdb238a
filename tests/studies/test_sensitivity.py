"""The target sensitivity: its plan, its jobs on the sample, and its ranges in the atlas."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from snakemake.cli import parse_args

from pypsa_v2g import InputError, SolveError
from pypsa_v2g.commands.run import default_flags
from pypsa_v2g.config import load_config
from pypsa_v2g.config.load import merged
from pypsa_v2g.config.text import read_config
from pypsa_v2g.install import WORKFLOW
from pypsa_v2g.jobs.inputs import build_inputs
from pypsa_v2g.jobs.vehicles import build_vehicles
from pypsa_v2g.report.links import RANGES, link_pages
from pypsa_v2g.report.settings import settings_checksum
from pypsa_v2g.runtime.files import read_pickle, write_json
from pypsa_v2g.runtime.tables import read_table
from pypsa_v2g.studies.sensitivity import jobs, tables
from pypsa_v2g.studies.sensitivity.report import write_page
from pypsa_v2g.studies.sensitivity.workflow import FAILURE, MARKET, Plan

DEFAULTS = read_config(WORKFLOW / "config" / "config.yaml")


def plan_of(sensitivity, results="results", **keys):
    raw = merged(DEFAULTS, keys, {"sensitivity": sensitivity})
    load_config(raw)
    return Plan(raw, str(results))


def gather_and_report(plan, results):
    for case in plan.cases.values():
        tables.gather_case(plan, plan.case_file(case))
    tables.write_sensitivity(plan, results / "tables")
    write_page(plan, results / "report" / "sensitivity.html", {"name": "mine"})


def test_a_case_shares_what_it_does_not_change():
    vary = {"fleet.wear_eur_per_mwh": [0, 50], "vehicles.charger_kw": [3.7], "inputs.weather_year": [2021]}
    plan = plan_of({"vary": vary})
    central, same, worn, slow, weather = plan.cases.values()
    ref, bcm = central.markets
    assert same.markets == central.markets
    assert worn.markets[ref] == central.markets[ref] != slow.markets[ref]
    assert plan.solves[worn.markets[bcm]].neighbour == central.markets[bcm]
    assert plan.solves[worn.markets[bcm]].vehicles == plan.solves[central.markets[bcm]].vehicles
    assert slow.inputs == "results/inputs" != weather.inputs
    assert (len(plan.inputs), len(plan.vehicles), len(plan.solves)) == (1, 2, 2 + 1 + 2 + 4)
    assert plan.solves[weather.held[bcm]].held == central.markets[bcm]


def test_a_further_case_leaves_the_others_jobs_as_they_are():
    few, more = (plan_of({"vary": {"fleet.stock_factor": values}}) for values in ([2], [0.5, 2]))
    assert all(more.solves[key] == solve for key, solve in few.solves.items())


def test_keys_apply_as_if_written_into_the_config():
    vary = {"fleet.max_managed_share": [0.3], "co2": {"dear": {"market.co2_reduction.2030": 0.9}, "gone": False}}
    plan = plan_of({"vary": vary | {"dropped": False}, "common": {"market": {"step_hours": 4}}})
    assert list(plan.cases) == ["central", "fleet.max_managed_share: 0.3", "co2: dear"]
    _, willing, dear = (case.config.scenarios for case in plan.cases.values())
    assert [scenario.fleet.max_managed_share for scenario in willing.values()] == [0, 0.3]
    market = dear["bcm"].market
    assert (market.step_hours, market.co2_reduction[2030], market.co2_reduction[2050]) == (4, 0.9, 0.95)


def test_on_a_pathway_each_case_inherits_from_its_own_earlier_year():
    plan = plan_of({"vary": {"fleet.stock_factor": [2]}}, years=[2030, 2040], market={"pathway": True})
    for case in plan.cases.values():
        assert plan.solves[case.markets["bcm", 2040]].earlier == case.markets["bcm", 2030]


def test_cases_of_the_grid_share_their_markets():
    central, weak = plan_of({"vary": {"grid.line_limit": [0.5]}, "redispatch": True}).cases.values()
    assert weak.markets == central.markets
    assert weak.grids["bcm", 2030] != central.grids["bcm", 2030]


@pytest.mark.parametrize(
    ("sensitivity", "message"),
    [
        ({}, "sensitivity.vary: names no case"),
        ({"vary": {"fleet.wear": [1]}}, "vary.fleet.wear: fleet.wear: unknown key"),
        ({"vary": {"fleet.stock_facter": [1]}}, "did you mean fleet.stock_factor"),
        ({"vary": {"fleet.stock_factor": 2}}, "should list the values"),
        ({"vary": {"cars": {"fleet.stock_factor": 2}}}, "should list the values"),
        ({"vary": {"fleet.stock_factor": [2, 2]}}, "fleet.stock_factor: 2 more than once"),
        ({"vary": {"fleet.stock_factor": [1, -1]}}, "in the case 'fleet.stock_factor: -1', fleet.stock_factor: should"),
        ({"vary": {"years": [[2040]]}}, "a case cannot change years"),
        ({"vary": {"grid.line_limit": [0.5]}}, "need `sensitivity.redispatch: true`"),
        ({"vary": {"scenarios.bcm.grid.nodes": [20]}}, "no solve changes"),
        ({"vary": {"scenarios.bmc.fleet.stock_factor": [2]}}, "cannot add or drop one; choose from ref, bcm"),
        ({"extra_costs_eur": [1], "scenarios": ["bmc"]}, "sensitivity.scenarios.bmc: unknown"),
        ({"extra_costs_eur": [1], "common": {"market.step_hour": 4}}, "did you mean market.step_hours"),
    ],
)
def test_a_wrong_case_is_named_before_any_job(sensitivity, message):
    with pytest.raises(InputError, match=re.escape(message)):
        plan_of(sensitivity)


def test_the_shipped_cases_fit_the_european_configs():
    europe, quick = (read_config(WORKFLOW / "config" / f"{name}.yaml") for name in ("europe", "quick"))
    for raw in (merged(DEFAULTS, europe), merged(DEFAULTS, europe, quick)):
        central, *others = Plan(raw, "results").cases.values()
        assert len({case.key for case in (central, *others)}) == 1 + len(others) > 20


@pytest.mark.parametrize(
    ("words", "first"),
    [("all sensitivity", {"all"}), ("sensitivity", None), ("all sensitivity --prioritize market", {"market"})],
)
def test_the_atlas_comes_before_the_cases(words, first):
    added = default_flags(parse_args(words.split())[1])
    assert (parse_args([*added, "--snakefile", "Snakefile", *words.split()])[1].prioritize or None) == first


def test_the_break_even_cost_lies_between_the_cases():
    cars = {"inner": [30, 0.5, 0], "never": [0, 0, 0], "always": [50, 40, 2], "clipped": [9, 0, 0]}
    worth_eur = {"inner": 1400, "never": 300, "always": 3000, "clipped": 2500}
    rows = [
        ("bcm", 2030, country, 100, count, cost_eur, worth_eur[country] + cost_eur / 100)
        for country, counts in cars.items()
        for count, cost_eur in zip(counts, (1000, 2000, 3000), strict=True)
    ]
    columns = ["country", "electric_cars", "bidirectional_cars", "extra_cost_eur", "next_car_worth_eur"]
    found = tables.break_even(pd.DataFrame(rows[::-1], columns=[*tables.RUN, *columns])).set_index("country")
    expected = [[1420, 1000, 2000], [310, np.nan, 1000], [np.nan, 3000, np.nan], [2000, 1000, 2000]]
    np.testing.assert_array_equal(found.loc[list(cars), "break_even_eur":], expected)


def test_cases_disagree_only_beyond_noise_on_both_sides():
    shares = {"both": [-0.05, 0.02], "noise": [-0.05, 0.0005], "burden": [0.1, 0.2]}
    rows = [
        (case, "bcm", 2030, region, 3, share)
        for region, values in shares.items()
        for case, share in zip(("central", "other"), values, strict=True)
    ]
    columns = ["case", *tables.RUN, "nuts_id", "level", "grid_sizing_change_share"]
    found = tables.region_ranges(pd.DataFrame(rows, columns=columns)).set_index("nuts_id")
    assert found.disagree.to_dict() == {"both": True, "noise": False, "burden": False}
    assert list(found.loc["both", ["central", "low", "high"]]) == [-0.05, -0.05, 0.02]
    assert tables.region_ranges(pd.DataFrame(rows[1::2], columns=columns)).central.isna().all()


def test_there_is_a_table_and_a_page_even_if_every_solve_fails(sample_folder, tmp_path):
    plan = plan_of({"vary": {"inputs.weather_year": [2021]}, "extra_costs_eur": [1]}, tmp_path)
    for folder in {case.inputs for case in plan.cases.values()}:
        shutil.copytree(sample_folder, folder)
    for folder in plan.solves:
        write_json("No optimum.", Path(folder, FAILURE))
    gather_and_report(plan, tmp_path)
    assert list(read_table(tmp_path / "tables" / "sensitivity.csv").failure) == ["No optimum."] * 6
    assert (tmp_path / "report" / "sensitivity.html").read_text().count("No optimum.") == 3 + 2


FAILING = "<b>solver</b>: =hasty"
SMALL = {"vehicles": {"profiles": 20}, "market": {"step_hours": 6}, "solver": {"name": "split"}}


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    """The jobs in the order of the rules."""
    results = tmp_path_factory.mktemp("sensitivity")
    hasty = {"=hasty": {"scenarios.bcm.solver.options": {"time_limit": 1e-9}}}
    sensitivity = {"vary": {"inputs.weather_year": [2020], "<b>solver</b>": hasty}, "extra_costs_eur": [20_000]}
    plan = plan_of(sensitivity, results, **SMALL)
    for case in plan.cases.values():
        if not Path(case.inputs).exists():
            build_inputs(case.config.inputs.model_dump(), [2030], Path(), Path(case.inputs))
    jobs.check_cases(plan)
    for folder, solve in plan.solves.items():
        if not Path(solve.vehicles).exists():
            build_vehicles(Path(solve.inputs), solve.scenario.vehicles.model_dump(), Path(solve.vehicles))
        jobs.solve_case(plan, folder, 1)
    gather_and_report(plan, results)
    return plan, results


@pytest.mark.slow
def test_the_table_has_every_case_and_a_failed_one_loses_no_other(solved):
    plan, results = solved
    rows = read_table(results / "tables" / "sensitivity.csv").set_index(["scenario", "case"])
    ref, bcm = rows.loc["ref"], rows.loc["bcm"]
    assert list(bcm.index) == list(plan.cases)
    assert list(bcm.failure.dropna().index) == list(bcm.index[bcm.saving_eur.isna()]) == [FAILING]
    np.testing.assert_allclose(bcm.saving_eur, ref.system_cost_eur - bcm.system_cost_eur, atol=1)
    dear = bcm.loc["break-even: 20000 EUR"]
    assert dear.bidirectional_cars < 0.01 * bcm.bidirectional_cars["central"]
    assert dear.saving_high_eur < bcm.saving_low_eur["central"]
    assert 2190 < read_table(results / "tables" / "sensitivity_break_even.csv").break_even_eur.max() < 20_000

    with pytest.raises(SolveError, match=f"{FAILING}: split stopped at its time limit"):
        jobs.require_all_solved(plan)
    assert [solve.case for folder, solve in plan.solves.items() if not Path(folder).exists()] == [FAILING]


@pytest.mark.slow
def test_held_capacities_stay_and_cost_more_than_the_years_own(solved):
    plan, results = solved
    for run, folder in plan.cases["inputs.weather_year: 2020"].held.items():
        held, central = (
            read_pickle(Path(name, MARKET))["tables"] for name in (folder, plan.cases["central"].markets[run])
        )
        np.testing.assert_allclose(held["capacities"].capacity_mw, central["capacities"].capacity_mw, atol=0.01)
        np.testing.assert_allclose(held["fleet"].cars, central["fleet"].cars, rtol=1e-4, atol=10)
        for part in ("investment_cost_eur", "car_equipment_cost_eur"):
            assert held["summary"][part].item() == pytest.approx(central["summary"][part].item(), rel=1e-4)
    weather = read_table(results / "tables" / "sensitivity_weather.csv")
    assert list(weather.extra_cost_eur > weather.gaps_eur) == [True, True]


@pytest.mark.slow
def test_a_case_of_the_grid_gives_its_saving_in_redispatch_for_a_year(solved):
    day = {"cases": ["none", "ev"], "slices": 1, "slice_hours": 24}
    plan = plan_of({"vary": {"grid.line_limit": [0.3]}, "redispatch": True}, solved[1], redispatch=day, **SMALL)
    weak = plan.cases["grid.line_limit: 0.3"]
    jobs.redispatch_case(plan, weak.grids["bcm", 2030], 1)
    tables.gather_case(plan, plan.case_file(weak))
    runs = read_pickle(plan.case_file(weak))["runs"].set_index("scenario")
    day_eur = tables._tables_of(weak, ["ref", "bcm"])["redispatch"].set_index("case").cost_eur
    assert runs.redispatch_saving_eur["bcm"] == pytest.approx(366 * (day_eur["none"] - day_eur["ev"]))
    assert runs.redispatch_saving_eur["bcm"] > 1e6


@pytest.mark.slow
def test_the_atlas_takes_the_range_only_of_its_own_settings(solved):
    folder = solved[1] / "report"
    assert "<b>" not in (folder / "sensitivity.html").read_text()
    expected = json.loads((folder / RANGES).read_text())["runs"]["bcm_2030"]
    assert "The range of 2 cases" in expected
    assert "The case &#39;&lt;b&gt;solver&lt;/b&gt;: =hasty&#39; failed" in expected
    for name in ("mine", "other"):
        slot = f"<!-- range: bcm_2030 {settings_checksum({'name': name})} --><!-- end of range -->"
        (folder / "index.html").write_text(slot)
        link_pages(folder, {})
        page = (folder / "index.html").read_text()
        assert (expected in page, "other settings" in page) == (name == "mine", name == "other")
