"""These blocks give the results of the target `sensitivity` with `config/europe.yaml`."""

import pandas as pd

from docs.result_tables.europe import FLEXIBLE, HEADER, SCENARIOS
from docs.result_tables.markdown import millions, number, paragraphs, table
from docs.result_tables.runs import Runs
from pypsa_v2g.studies.sensitivity.config import CENTRAL

SAVING = "saving_with_distribution_eur"
LEADING_FACTORS = 3


def _cases(runs: Runs) -> pd.DataFrame:
    rows = runs.of_2030("europe", "sensitivity").loc[FLEXIBLE]
    return rows.assign(
        **{name: rows[name].str.replace("inputs.weather_year", "weather") for name in ("case", "factor")}
    )


def _billions(eur: pd.Series) -> str:
    return f"{number(eur.min() / 1e9, 1)} to {number(eur.max() / 1e9, 1)}"


def answer_range(runs: Runs) -> str:
    planned = _cases(runs).query("in_range")
    following, heeding = (planned.loc[[name]].set_index("case").dropna(subset=SAVING) for name in FLEXIBLE)
    central = heeding.loc[[CENTRAL]]
    # Each factor's span reaches to the central case, as its cases may all lie on one side.
    spans = {name: pd.concat([central, rows])[SAVING] for name, rows in heeding.groupby("factor")}
    leading = sorted(spans, key=lambda name: spans[name].min() - spans[name].max())[:LEADING_FACTORS]
    moves = ", ".join(f"{name} ({_billions(spans[name])})" for name in leading)
    failed = planned.case[planned.failure.notna()].nunique()
    cars = heeding.bidirectional_cars
    return paragraphs(
        f"**Over [{planned.case.nunique()} cases](docs/sensitivity.md#results-for-europe), the saving is "
        f"{_billions(heeding[SAVING])} billion EUR if the cars heed the grid**, with {millions(cars.min())} to "
        f"{millions(cars.max())} million bidirectional cars. These factors move it most: {moves}. The cases have "
        f"longer time steps, with which the central one saves {number(central[SAVING].item() / 1e9, 1)} billion. Cars "
        f"that only follow the price save {_billions(following[SAVING])} billion."
        + (f" The range lacks {failed} of them that failed." if failed else "")
    )


def cases(runs: Runs) -> str:
    results = _cases(runs)
    rows: dict[str, list[str]] = {}
    for row in results.itertuples():
        cells = [number(getattr(row, SAVING) / 1e6), millions(row.smart_cars), millions(row.bidirectional_cars)]
        rows.setdefault(row.case, []).extend(cells if pd.isna(row.failure) else ["failed", "", ""])
    header = [cell for name in HEADER for cell in (f"{name}: saving", "smart", "bidirectional")]
    open_eur = (results.saving_high_eur - results.saving_low_eur).max()
    return paragraphs(
        table(["Case", *header], rows),
        f"The solver's gaps leave a saving open within an interval of up to {number(open_eur / 1e6)} million EUR.",
    )


def break_even(runs: Runs) -> str:
    rows: dict[str, list[str]] = {}
    for row in runs.of_2030("europe", "sensitivity_break_even").loc[FLEXIBLE].itertuples():
        cell = f"above {number(row.low_eur)}" if pd.isna(row.high_eur) else number(round(row.break_even_eur, -1))
        rows.setdefault(row.country, []).append(cell)
    return table(["Break-even cost, EUR", *HEADER], rows)


def other_weather(runs: Runs) -> str:
    rows: dict[str, list[str]] = {}
    for row in runs.of_2030("europe", "sensitivity_weather").loc[SCENARIOS].itertuples():
        cells = [number(row.extra_cost_eur / 1e6), number(row.lost_load_mwh / 1e3, 1)]
        rows.setdefault(str(row.weather_year), []).extend(cells if pd.isna(row.failure) else ["failed", ""])
    return table(["Weather", *(cell for name in SCENARIOS for cell in (f"`{name}`: further cost", "not served"))], rows)
