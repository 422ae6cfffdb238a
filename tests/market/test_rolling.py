import numpy as np
import pytest

from pypsa_v2g import SolveError
from pypsa_v2g.solvers.program import ProgramBuilder
from pypsa_v2g.solvers.rolling import EndValues, solve_rolling
from pypsa_v2g.solvers.solve import solve


def storage_program(prices, demand, most_bought=10):
    builder = ProgramBuilder(len(prices))
    bought = builder.columns(1, 0, most_bought, np.array(prices)[:, None])
    level = builder.columns(1, 0, 10)
    balance = builder.rows(1, np.array(demand)[:, None], np.array(demand)[:, None])
    builder.add(balance, bought, 1)
    builder.add(balance, level, -1)
    builder.add(balance[1:], level[:-1], 1)
    return builder.build(), bought[:, 0], level


def test_a_window_starts_with_what_the_last_one_stored():
    lp, bought, level = storage_program([9, 1, 50, 50], [0, 0, 4, 6])
    primal = solve_rolling(lp, window=2, lookahead=2).primal
    assert list(primal[level[:, 0]]) == pytest.approx([0, 10, 6, 0])
    assert list(primal[bought]) == pytest.approx([0, 10, 0, 0])


def test_an_end_value_keeps_energy_for_what_the_window_cannot_see():
    lp, _, level = storage_program([9, 1, 50, 50], [0, 0, 4, 6])
    assert solve_rolling(lp, window=2).record.objective == pytest.approx(500)
    end = EndValues(level, *(np.full((4, 1), value) for value in (7.0, 5.0, 0.0)))
    assert solve_rolling(lp, window=2, end_values=end).record.objective == pytest.approx(7 + 3 * 50)


def test_an_infeasible_window_is_named():
    lp = storage_program([1] * 6, [1, 1, 1, 30, 1, 1])[0]
    with pytest.raises(SolveError, match=r"Window 2 of 3 \(steps 2 to 3\).*infeasible"):
        solve_rolling(lp, window=2)


@pytest.mark.parametrize("seed", range(5))
def test_windows_and_their_bound_enclose_the_optimum(seed):
    rng = np.random.default_rng(seed)
    lp = storage_program(rng.uniform(-5, 50, 23), rng.uniform(0, 8, 23))[0]
    optimum, record = solve(lp, "highs").record.objective, solve_rolling(lp, window=4, lookahead=2).record
    assert record.lower_bound - 1e-6 <= optimum <= record.objective + 1e-6
    assert solve_rolling(lp, window=4, lookahead=23).record.objective == pytest.approx(optimum)
