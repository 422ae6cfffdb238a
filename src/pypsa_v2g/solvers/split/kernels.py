"""The loops over all units and steps. Each inner loop runs along time without an index, so that it vectorises.

A kernel's last two arguments are the worker's number and the count of workers. Workers write to different places and
never add up each other's results, so the outcome does not depend on their count.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import njit

from pypsa_v2g.solvers.split.profiles import HUGE, Profiles

# Kernels allocate nothing, and without numba's reference counts a row of a table is free to take.
_OPTIONS: dict[str, Any] = {"fastmath": True, "error_model": "numpy", "_nrt": False}
kernel = njit(cache=True, nogil=True, **_OPTIONS)
inline = njit(inline="always", **_OPTIONS)

NEWTON_STEPS = 60


class Terms(NamedTuple):
    """Matrix entries, sorted by `owner` (a row or a column); those of owner i begin at `start[i]`."""

    start: np.ndarray
    owner: np.ndarray
    other: np.ndarray
    lag: np.ndarray
    coefficient: Profiles


class Domain(NamedTuple):
    """The simple set and the cost on it.

    Unit u has the segments from `segment_start[u]` on, and one break more than segments, from `segment_start[u] + u`
    on. The units from `member_start[k]` on lie under capacity k, and those before `member_start[0]` under none.
    """

    segment_start: np.ndarray
    cost: Profiles
    breaks: Profiles
    member_start: np.ndarray
    lower_slope: Profiles
    upper_slope: Profiles
    spanning_lower: np.ndarray
    spanning_upper: np.ndarray
    spanning_cost: np.ndarray


class Transpose(NamedTuple):
    """The entries of each unit, in timed rows and in spanning rows."""

    timed: Terms
    spanning: Terms


@inline
def profile(profiles: Profiles, row: int) -> tuple[float, float, np.ndarray]:
    return profiles.offset[row], profiles.scale[row], profiles.shapes[profiles.shape[row]]


@inline
def add_spanning(out: np.ndarray, terms: Terms, owner: int, values: np.ndarray, sign: float) -> None:
    for term in range(terms.start[owner], terms.start[owner + 1]):
        offset, scale, shape = profile(terms.coefficient, term)
        value = sign * values[terms.other[term]]
        for t in range(len(out)):
            out[t] += value * (offset + scale * shape[t])


@inline
def _worth(out: np.ndarray, matrix: Transpose, unit: int, dual: np.ndarray, spanning_dual: np.ndarray) -> None:
    """One unit's part of A'y."""
    steps, terms = len(out), matrix.timed
    for t in range(steps):
        out[t] = 0.0
    for term in range(terms.start[unit], terms.start[unit + 1]):
        offset, scale, shape = profile(terms.coefficient, term)
        price = dual[terms.other[term]]
        if terms.lag[term]:
            for t in range(steps - 1):
                out[t] += (offset + scale * shape[t + 1]) * price[t + 1]
            out[steps - 1] += (offset + scale * shape[0]) * price[0]
        elif scale == 0:
            for t in range(steps):
                out[t] += offset * price[t]
        else:
            for t in range(steps):
                out[t] += (offset + scale * shape[t]) * price[t]
    add_spanning(out, matrix.spanning, unit, spanning_dual, 1.0)


@kernel
def transposed_product(
    matrix: Transpose, dual: np.ndarray, spanning_dual: np.ndarray, out: np.ndarray, worker: int, workers: int
) -> None:
    for unit in range(worker, len(out), workers):
        _worth(out[unit], matrix, unit, dual, spanning_dual)


@kernel
def residual(
    timed: Terms,
    spanning: Terms,
    rhs: Profiles,
    values: np.ndarray,
    spanning_values: np.ndarray,
    anchor: np.ndarray,
    anchor_share: float,
    out: np.ndarray,
    worker: int,
    workers: int,
) -> None:
    """b - A x, less `anchor_share * anchor`, in the timed rows."""
    steps = out.shape[1]
    for row in range(worker, len(out), workers):
        rest, known = out[row], anchor[row]
        offset, scale, shape = profile(rhs, row)
        for t in range(steps):
            rest[t] = offset + scale * shape[t] - anchor_share * known[t]
        for term in range(timed.start[row], timed.start[row + 1]):
            offset, scale, shape = profile(timed.coefficient, term)
            value = values[timed.other[term]]
            if timed.lag[term]:
                rest[0] -= (offset + scale * shape[0]) * value[steps - 1]
                for t in range(steps - 1):
                    rest[t + 1] -= (offset + scale * shape[t + 1]) * value[t]
            elif scale == 0:
                for t in range(steps):
                    rest[t] -= offset * value[t]
            else:
                for t in range(steps):
                    rest[t] -= (offset + scale * shape[t]) * value[t]
        add_spanning(rest, spanning, row, spanning_values, -1.0)


@kernel
def sums_over_time(terms: Terms, table: np.ndarray, out: np.ndarray, worker: int, workers: int) -> None:
    """For each term, the sum of its coefficients times the row `other` of `table`."""
    for term in range(worker, len(out), workers):
        offset, scale, shape = profile(terms.coefficient, term)
        values = table[terms.other[term]]
        total = 0.0
        for t in range(len(values)):
            total += (offset + scale * shape[t]) * values[t]
        out[term] = total


@kernel
def combine(
    out: np.ndarray, shares: tuple[float, float, float], a: np.ndarray, b: np.ndarray, worker: int, workers: int
) -> None:
    """Replace `out` by a weighted sum of itself, `a` and `b`."""
    part = slice(len(out) * worker // workers, len(out) * (worker + 1) // workers)
    own, first, second = out[part], a[part], b[part]
    for i in range(len(own)):
        own[i] = shares[0] * own[i] + shares[1] * first[i] + shares[2] * second[i]


class Move(NamedTuple):
    """A primal step. Unit u steps by `length[u] * rhythm[t]`, and costs count `cost_share` times.

    The step's end x+ is blended into `values` as `shares @ (x+, x, anchor)`.
    """

    values: np.ndarray
    anchor: np.ndarray
    shares: tuple[float, float, float]
    length: np.ndarray
    rhythm: np.ndarray
    inverse_rhythm: np.ndarray
    cost_share: float


@inline
def _aim(out: np.ndarray, domain: Domain, move: Move, unit: int) -> None:
    """Turn A'y in `out` into the point that the step aims at, along the unit's first segment."""
    offset, scale, shape = profile(domain.cost, domain.segment_start[unit])
    offset, scale = offset * move.cost_share, scale * move.cost_share
    values, length, rhythm = move.values[unit], move.length[unit], move.rhythm
    for t in range(len(out)):
        out[t] = values[t] + length * rhythm[t] * (out[t] - offset - scale * shape[t])


@kernel
def step_plain_units(
    matrix: Transpose,
    domain: Domain,
    move: Move,
    dual: np.ndarray,
    spanning_dual: np.ndarray,
    scratch: np.ndarray,
    worker: int,
    workers: int,
) -> None:
    end, aim, rhythm = scratch[worker, 0], scratch[worker, 1], move.rhythm
    new, old, anchored = move.shares
    for unit in range(worker, domain.member_start[0], workers):
        first, last = domain.segment_start[unit], domain.segment_start[unit + 1]
        values, anchor, length = move.values[unit], move.anchor[unit], move.length[unit]
        _worth(end, matrix, unit, dual, spanning_dual)
        if last > first + 1:
            for t in range(len(end)):
                aim[t] = values[t] + length * rhythm[t] * end[t]
        _aim(end, domain, move, unit)
        for segment in range(first + 1, last):
            cost, cost_scale, cost_shape = profile(domain.cost, segment)
            start, start_scale, start_shape = profile(domain.breaks, segment + unit)
            for t in range(len(end)):
                along = aim[t] - length * move.cost_share * rhythm[t] * (cost + cost_scale * cost_shape[t])
                end[t] = min(end[t], max(along, start + start_scale * start_shape[t]))
        low, low_scale, low_shape = profile(domain.breaks, first + unit)
        high, high_scale, high_shape = profile(domain.breaks, last + unit)
        for t in range(len(end)):
            inside = min(max(end[t], low + low_scale * low_shape[t]), high + high_scale * high_shape[t])
            values[t] = new * inside + old * values[t] + anchored * anchor[t]


@inline
def _pull(domain: Domain, move: Move, unit: int, aim: np.ndarray, size: float) -> tuple[float, float]:
    """How hard a unit's aims beyond its bounds pull on its capacity at `size`, and how fast that pull fades."""
    first = domain.segment_start[unit] + unit
    low, low_scale, low_shape = profile(domain.breaks, first)
    high, high_scale, high_shape = profile(domain.breaks, first + 1)
    down, down_scale, down_shape = profile(domain.lower_slope, unit - domain.member_start[0])
    up, up_scale, up_shape = profile(domain.upper_slope, unit - domain.member_start[0])
    pull = fade = 0.0
    for t in range(len(aim)):
        lower_slope, upper_slope = down + down_scale * down_shape[t], up + up_scale * up_shape[t]
        below = min(aim[t] - (low + low_scale * low_shape[t]) - lower_slope * size, 0.0)
        above = max(aim[t] - (high + high_scale * high_shape[t]) - upper_slope * size, 0.0)
        slope = (lower_slope if below < 0 else 0.0) + (upper_slope if above > 0 else 0.0)
        pull += move.inverse_rhythm[t] * (lower_slope * below + upper_slope * above)
        fade += move.inverse_rhythm[t] * slope * slope
    return pull / move.length[unit], fade / move.length[unit]


@inline
def _nearest_size(
    domain: Domain, move: Move, column: int, aims: np.ndarray, own_aim: float, own_length: float, size: float
) -> float:
    """Newton's search for the capacity of the projection, kept within a shrinking bracket."""
    first, last = domain.member_start[column], domain.member_start[column + 1]
    too_small, too_large = -HUGE, HUGE
    for _ in range(NEWTON_STEPS):
        pull, fade = (own_aim - size) / own_length, 1 / own_length
        for unit in range(first, last):
            more_pull, more_fade = _pull(domain, move, unit, aims[unit - first], size)
            pull, fade = pull + more_pull, fade + more_fade
        better = min(max(size + pull / fade, domain.spanning_lower[column]), domain.spanning_upper[column])
        if abs(better - size) <= 1e-11 * abs(size):
            return better
        if pull > 0:
            too_small = size
        else:
            too_large = size
        size = better if too_small < better < too_large else (too_small + too_large) / 2
    return size


@kernel
def step_capacities(
    matrix: Transpose,
    domain: Domain,
    move: Move,
    dual: np.ndarray,
    spanning_dual: np.ndarray,
    own_aims: np.ndarray,
    own_lengths: np.ndarray,
    sizes: np.ndarray,
    scratch: np.ndarray,
    worker: int,
    workers: int,
) -> None:
    """Step each spanning column with the units under it. `sizes` holds a guess of its end, and gets the end."""
    aims = scratch[worker]
    new, old, anchored = move.shares
    for column in range(worker, len(sizes), workers):
        first, last = domain.member_start[column], domain.member_start[column + 1]
        for unit in range(first, last):
            _worth(aims[unit - first], matrix, unit, dual, spanning_dual)
            _aim(aims[unit - first], domain, move, unit)
        size = _nearest_size(domain, move, column, aims, own_aims[column], own_lengths[column], sizes[column])
        sizes[column] = size
        for unit in range(first, last):
            aim, values, anchor = aims[unit - first], move.values[unit], move.anchor[unit]
            low, low_scale, low_shape = profile(domain.breaks, domain.segment_start[unit] + unit)
            high, high_scale, high_shape = profile(domain.breaks, domain.segment_start[unit] + unit + 1)
            down, down_scale, down_shape = profile(domain.lower_slope, unit - domain.member_start[0])
            up, up_scale, up_shape = profile(domain.upper_slope, unit - domain.member_start[0])
            for t in range(len(aim)):
                lower = low + low_scale * low_shape[t] + size * (down + down_scale * down_shape[t])
                upper = high + high_scale * high_shape[t] + size * (up + up_scale * up_shape[t])
                values[t] = new * min(max(aim[t], lower), upper) + old * values[t] + anchored * anchor[t]


@kernel
def unit_costs(domain: Domain, table: np.ndarray, out: np.ndarray, worker: int, workers: int) -> None:
    for unit in range(worker, len(out), workers):
        first, last, values = domain.segment_start[unit], domain.segment_start[unit + 1], table[unit]
        total = 0.0
        for segment in range(first, last):
            cost, cost_scale, cost_shape = profile(domain.cost, segment)
            low, low_scale, low_shape = profile(domain.breaks, segment + unit)
            high, high_scale, high_shape = profile(domain.breaks, segment + unit + 1)
            for t in range(len(values)):
                lower, upper = low + low_scale * low_shape[t], high + high_scale * high_shape[t]
                used = min(max(values[t], lower), upper) - min(max(0.0, lower), upper)
                total += (cost + cost_scale * cost_shape[t]) * (used if last > first + 1 else values[t])
        out[unit] = total


@kernel
def least_losses(
    matrix: Transpose,
    domain: Domain,
    dual: np.ndarray,
    spanning_dual: np.ndarray,
    cost_share: float,
    caps: np.ndarray,
    out: np.ndarray,
    scratch: np.ndarray,
    worker: int,
    workers: int,
) -> None:
    """Each unit's least cost less earnings at these prices: `out[unit, 0] + out[unit, 1] * capacity`."""
    worth = scratch[worker, 0]
    for unit in range(worker, len(out), workers):
        first, last, cap = domain.segment_start[unit], domain.segment_start[unit + 1], caps[unit]
        _worth(worth, matrix, unit, dual, spanning_dual)
        fixed = per_capacity = 0.0
        for segment in range(first, last):
            cost, cost_scale, cost_shape = profile(domain.cost, segment)
            low, low_scale, low_shape = profile(domain.breaks, segment + unit)
            high, high_scale, high_shape = profile(domain.breaks, segment + unit + 1)
            for t in range(len(worth)):
                price = cost_share * (cost + cost_scale * cost_shape[t])
                lower, upper = low + low_scale * low_shape[t], high + high_scale * high_shape[t]
                lower = lower if abs(lower) < HUGE / 2 else (min(-cap, upper) if lower < 0 else cap)
                upper = upper if abs(upper) < HUGE / 2 else (max(cap, lower) if upper > 0 else -cap)
                origin = min(max(0.0, lower), upper) if last > first + 1 else 0.0
                fixed += (price - worth[t]) * ((lower if price > worth[t] else upper) - origin)
                if last > first + 1:
                    fixed -= (
                        worth[t] * origin * ((segment == first and lower > 0) or (segment == last - 1 and upper < 0))
                    )
        if unit >= domain.member_start[0]:
            cost, cost_scale, cost_shape = profile(domain.cost, first)
            down, down_scale, down_shape = profile(domain.lower_slope, unit - domain.member_start[0])
            up, up_scale, up_shape = profile(domain.upper_slope, unit - domain.member_start[0])
            for t in range(len(worth)):
                loss = cost_share * (cost + cost_scale * cost_shape[t]) - worth[t]
                per_capacity += loss * (down + down_scale * down_shape[t] if loss > 0 else up + up_scale * up_shape[t])
        out[unit, 0], out[unit, 1] = fixed, per_capacity
