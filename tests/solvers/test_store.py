import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from pypsa_v2g.solvers.store import cheapest_moves


def solve(start, breaks, slopes, drain, lowest, highest, end_value=0.0):
    breaks, slopes, drain, lowest = (np.array(values, float) for values in (breaks, slopes, drain, lowest))
    moves = np.empty(len(drain))
    found = cheapest_moves(float(start), breaks, slopes, drain, lowest, float(highest), end_value, moves)
    return moves if found else None


def optimum_by_highs(start, breaks, slopes, drain, lowest, highest, end_value):
    """Each piece is filled by a share, and a binary lets the next one start only once it is full."""
    steps, pieces = slopes.shape
    lengths, each = np.diff(breaks), np.eye(steps)
    level = np.kron(np.tri(steps), np.ones(pieces)) * lengths.ravel()
    base = start + np.cumsum(breaks[:, 0] - drain)
    flags = np.eye(steps * (pieces - 1))
    earlier, later = (np.kron(each, np.eye(pieces - 1, pieces, k)) for k in (0, 1))
    result = milp(
        np.r_[((slopes - end_value) * lengths).ravel(), np.zeros(len(flags))],
        integrality=np.r_[np.zeros(slopes.size), np.ones(len(flags))],
        bounds=Bounds(0, 1),
        constraints=[
            LinearConstraint(np.c_[level, np.zeros((steps, len(flags)))], lowest - base, highest - base),
            LinearConstraint(np.r_[np.c_[earlier, -flags], np.c_[-later, flags]], 0),
        ],
        options={"mip_rel_gap": 0},
    )
    return result.fun


def test_it_buys_low_and_sells_high():
    moves = solve(1, [[-2, 2]] * 4, [[5], [1], [9], [7]], [0] * 4, [0] * 4, 3)
    assert list(moves) == pytest.approx([0, 2, -2, -1])


def test_it_rests_where_moving_gains_nothing():
    assert list(solve(1, [[-2, 2]] * 3, [[4]] * 3, [0] * 3, [0] * 3, 3, end_value=4.0)) == [0, 0, 0]


def test_a_full_store_pays_to_make_room_where_filling_pays_more():
    moves = solve(1, [[-1, 0, 1]] * 2, [[-8, -10]] * 2, [0, 0], [0, 0], 1)
    assert list(moves) == pytest.approx([-1, 1])


@pytest.mark.parametrize(("start", "lowest"), [(0, [0, 2.5]), (0, [0, 4]), (3.5, [0, 0])])
def test_a_level_out_of_reach_gives_no_path(start, lowest):
    assert solve(start, [[0, 1]] * 2, [[1]] * 2, [0, 0], lowest, 3) is None


@pytest.mark.parametrize("seed", range(40))
def test_any_costs_give_the_optimum_of_highs(seed):
    rng = np.random.default_rng(seed)
    steps, highest = 9, 6.0
    breaks = np.sort(np.c_[rng.uniform(-3, 3, (steps, 3)), np.zeros(steps)]) * (rng.random((steps, 1)) < 0.85)
    slopes, drain, lowest = rng.normal(0, 5, (steps, 3)), rng.uniform(0, 1, steps), rng.uniform(-2, 3, steps)
    if seed % 2:  # whole numbers bring ties, and pieces of no length
        breaks, slopes, drain, lowest = (values.round() for values in (breaks, slopes / 3, drain, lowest))
    optimum = optimum_by_highs(4.0, breaks, slopes, drain, lowest, highest, 1.0)
    moves = solve(4, breaks, slopes, drain, lowest, highest, 1.0)
    assert (moves is None) == (optimum is None)
    if moves is not None:
        levels = 4 + np.cumsum(moves - drain)
        assert (levels >= lowest - 1e-7).all() and (levels <= highest + 1e-7).all()
        assert (moves >= breaks[:, 0]).all() and (moves <= breaks[:, -1]).all()
        filled = np.clip(moves[:, None] - breaks[:, :-1], 0, np.diff(breaks))
        assert ((slopes - 1) * filled).sum() == pytest.approx(optimum, abs=1e-5)
