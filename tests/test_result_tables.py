"""The script that writes the manual's tables of results, on tables small enough to check by hand."""

import io
import shutil

import pandas as pd
import pytest
from PIL import Image

from docs.result_tables.__main__ import BLOCKS, END, MAP, MAP_OF_RUN, ROOT, rewrite
from pypsa_v2g.errors import UserError
from pypsa_v2g.runtime.files import write_json
from pypsa_v2g.runtime.tables import write_table


@pytest.fixture
def manual(tmp_path):
    (tmp_path / "docs").mkdir()
    for page in BLOCKS:
        shutil.copy(ROOT / page, tmp_path / page)
    return tmp_path


def results(folder, data="public", **tables):
    for name, text in tables.items():
        rows = pd.read_csv(io.StringIO(text), skipinitialspace=True)
        write_table(rows.assign(**{"year": rows.get("year", 2030), "data": data}), folder / "tables" / f"{name}.csv")
    return folder


def block(manual, page, name):
    return (manual / page).read_text().partition(f"<!-- results: {name} -->")[2].partition(END)[0]


def pages(manual):
    return {page: (manual / page).read_text() for page in BLOCKS}


EUROPE = {
    "summary": """scenario, electric_cars, smart_cars, bidirectional_cars, saving_eur, distribution_saving_eur, \
        saving_with_distribution_eur
        grid_aware, 9e6, 4e6, 2e6, -0.2e9, 1.5e9, 1.3e9
        bcm, 9e6, 3e6, 2e4, 0.1e9, 0.3e9, 0.4e9""",
    "regions": """scenario, level, cars_grid_sizing_change_share
        bcm, 3, -0.05
        bcm, 3, 0.0005
        bcm, 2, -0.05
        grid_aware, 3, -0.05
        grid_aware, 3, 0.02""",
    "redispatch": """scenario, case, hours, share_of_year, cost_eur, plant_up_mwh, plant_down_mwh, curtailed_mwh, \
        backup_up_mwh, co2_t
        bcm, ev, 2196, 0.25, 0.9e9, 0, 0, 0, 0, 0
        bcm, none, 2196, 0.25, 1e9, 0, 0, 0, 0, 0
        grid_aware, ev, 2196, 0.25, 0.8e9, 0, 0, 0, 0, 0
        grid_aware, none, 2196, 0.25, 1e9, 0, 0, 0, 0, 0""",
}
CASES = {
    "sensitivity": """scenario, case, factor, in_range, saving_with_distribution_eur, smart_cars, bidirectional_cars, \
        saving_low_eur, saving_high_eur, failure
        bcm, central, , True, 0.5e9, 1e6, 0, 0, 2e6,
        bcm, wear: none, wear, True, 0.6e9, 1e6, 1e6, 0, 4e6,
        bcm, inputs.weather_year: 2020, inputs.weather_year, True, 0.3e9, 1e6, 0, 0, 0,
        bcm, gas: dear, gas, True, , , , , , No optimum.
        bcm, break-even: 500 EUR, break-even, False, 8e9, 0, 9e6, 0, 0,
        grid_aware, central, , True, 1e9, 2e6, 3e6, 0, 0,
        grid_aware, wear: none, wear, True, 1.2e9, 2e6, 5e6, 0, 0,
        grid_aware, inputs.weather_year: 2020, inputs.weather_year, True, 0.6e9, 2e6, 2e6, 0, 0,
        grid_aware, gas: dear, gas, True, , , , , , No optimum.
        grid_aware, break-even: 500 EUR, break-even, False, 9e9, 0, 9e6, 0, 0,""",
    "sensitivity_break_even": """scenario, country, break_even_eur, low_eur, high_eur
        grid_aware, NO, , 2900,
        bcm, NO, 1234, 1000, 1460""",
    "sensitivity_weather": """scenario, weather_year, extra_cost_eur, lost_load_mwh, failure
        bcm, 2020, 2e6, 0,
        grid_aware, 2020, , , No optimum.
        ref, 2020, 1e6, 1500,""",
}


def test_the_answer_and_the_map_come_from_the_results(manual):
    folder = results(manual / "europe", **EUROPE)
    (folder / "maps").mkdir()
    Image.new("RGBA", (2000, 100), "red").save(folder / MAP_OF_RUN)
    with pytest.MonkeyPatch.context() as patch:
        patch.delitem(BLOCKS, "docs/europe.md")
        rewrite([folder], manual)
    answer = block(manual, "README.md", "answer")
    assert "about 1.3 billion EUR a year if they heed the distribution grid, and 0.4 billion" in answer
    assert "| 3.0 and 0.02 | 4.0 and 2.0 |" in answer
    assert "| Further saving in redispatch, scaled from 2,196 hours | 0.40 | 0.80 |" in answer
    assert "burdens | 1 and 0 | 1 and 1 |" in answer
    assert Image.open(manual / MAP).size == (1000, 50)


def test_the_range_leaves_out_failed_cases_and_those_of_the_break_even_cost(manual):
    rewrite([results(manual / "europe", **CASES)], manual)
    answer = " ".join(block(manual, "README.md", "answer_range").split())
    assert "the saving is 0.6 to 1.2 billion EUR if the cars heed the grid**, with 2.0 to 5.0 million" in answer
    assert "most: weather (0.6 to 1.0), wear (1.0 to 1.2)." in answer
    assert "lacks 1 of them" in answer
    page = (manual / "docs/sensitivity.md").read_text()
    assert "| wear: none | 600 | 1.0 | 1.0 | 1,200 | 2.0 | 5.0 |" in page
    assert "| gas: dear | failed | | | failed | | |" in page
    assert "| NO | 1,230 | above 2,900 |" in page
    assert "| 2020 | 1 | 1.5 | 2 | 0.0 | failed | |" in page


def test_only_blocks_with_tables_change_and_the_others_are_named(manual):
    before = pages(manual)
    folder = results(manual / "europe", sensitivity_weather=CASES["sensitivity_weather"])
    outcomes = rewrite([folder], manual)
    assert [line for line in outcomes if line.startswith("wrote")] == ["wrote docs/sensitivity.md, other_weather"]
    assert "left  README.md, answer: it needs tables/summary.csv of the run europe" in outcomes
    after = pages(manual)
    assert [page for page in before if before[page] != after[page]] == ["docs/sensitivity.md"]
    start = "<!-- results: other_weather -->"
    assert before["docs/sensitivity.md"].partition(start)[0] == after["docs/sensitivity.md"].partition(start)[0]
    rewrite([folder], manual)
    assert pages(manual) == after


def test_the_study_stands_beside_the_published_years(manual):
    summary = """scenario, year, system_cost_eur, saving_eur, saving_low_eur, saving_high_eur, bidirectional_cars, \
        smart_cars, mean_price_eur_per_mwh, daily_price_std_eur_per_mwh, co2_t
        ref, 2030, 300e9, 0, 0, 0, 0, 0, 40, 10, 1e9
        bcm, 2030, 298e9, 2e9, 1.7e9, 2.1e9, 4e6, 0, 40, 10, 1e9"""
    fleet = """scenario, strategy, cars, full_cycles
        bcm, bidirectional, 3e6, 100
        bcm, bidirectional, 1e6, 200
        bcm, smart, 1e6, 50"""
    rewrite([results(manual / "study", summary=summary, fleet=fleet)], manual)
    pathway = block(manual, "docs/study.md", "pathway")
    assert "| (432) | 300 (415) | (355) |" in pathway
    assert "open by | | 0.30 |" in pathway
    assert "| (280) | 125 |" in pathway
    assert "we find 4.0 million and 2.0 billion" in " ".join(block(manual, "README.md", "answer_as_published").split())


def test_each_back_cast_fills_the_column_of_its_year(manual):
    folders = []
    for year, battery_eur in ((2023, 500), (2024, 900)):
        zones = ("DE", "FR", "NL", "ES", "IT-NORD", "PL", "HU", "EE", "SE3", "NO1")
        yardstick = """zone, model_battery_eur, real_battery_eur, correlation, model_mean_eur_per_mwh, \
            real_mean_eur_per_mwh, model_hours_at_or_below_zero, real_hours_at_or_below_zero\n"""
        yardstick += "\n".join(f"{zone}, {battery_eur}, 1000, 0.9, 95, 100, 1, 2" for zone in zones)
        fossil = """fuel, model_twh, real_twh, model_daily_deviation_gw, real_daily_deviation_gw, measured_countries
            gas, 110, 100, 5, 4, 20
            coal, 120, 100, 5, 4, 1"""
        folders.append(results(manual / f"backcast{year}", backcast_yardstick=yardstick, backcast_fossil=fossil))
        write_json({"weather_year": year}, folders[-1] / "backcast" / "inputs" / "about.json")
    rewrite(folders, manual)
    page = (manual / "docs/validation.md").read_text()
    assert "| 75 to 125 % | 90 % | **50 %** |" in page
    assert "| within 15 % | **120 (100)** | **120 (100)** |" in page
    assert "| within 30 % | 5.0 (4.0) | 5.0 (4.0) |" in page
    assert "lignite, GW (real) | within 30 % | | |" in page
    assert "| SE3 | 900 (1,000) | 500 (1,000) | 0.90 | 0.90 | 1 (2) | 1 (2) |" in page


@pytest.mark.parametrize("marker", ["<!-- results: pathway -->", END])
def test_a_missing_marker_is_named_and_no_page_changes(manual, marker):
    page = manual / "docs/study.md"
    page.write_text(page.read_text().replace(marker, "", 1))
    before = pages(manual)
    with pytest.raises(UserError, match=r"study\.md must have <!-- results: pathway --> once"):
        rewrite([results(manual / "europe", **CASES)], manual)
    assert pages(manual) == before


@pytest.mark.parametrize(
    ("name", "data", "cases", "message"),
    [
        ("first_map", "public", CASES["sensitivity"], "first_map holds no tables of a run named europe"),
        ("europe", "synthetic", CASES["sensitivity"], "rests on synthetic data"),
        ("europe", "public", CASES["sensitivity"].replace("grid_aware", "mine"), "the results lack .*grid_aware"),
    ],
)
def test_the_results_of_another_config_are_refused(manual, name, data, cases, message):
    with pytest.raises(UserError, match=message):
        rewrite([results(manual / name, data, sensitivity=cases)], manual)
