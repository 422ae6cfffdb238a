"""The same 672 winter hours of redispatch with cars, cut into slices of several lengths."""

import time

import common

from pypsa_v2g.congestion.slices import solve_slice

HOURS = 672


def run(results, length, gap):
    market = common.nodal_market(results)
    common.warm_up()
    start, parts = time.perf_counter(), []
    for first in range(common.WINTER_HOUR, common.WINTER_HOUR + HOURS, length):
        schedules = common.schedules_with_cars(market, first, length)
        result = solve_slice(market.topology, schedules, market.prices, "split", gap, common.THREADS)
        parts.append((result.record.objective, result.record.lower_bound, result.cost_eur))
    objective, bound, cost = map(sum, zip(*parts, strict=True))
    return {
        "slice_h": length,
        "seconds": time.perf_counter() - start,
        "peak_gb": common.peak_gb(),
        "of_which_mapped_files_gb": common.status_gb("RssFile"),
        "objective_meur": objective / 1e6,
        "cost_meur": cost / 1e6,
        "gap": 1 - bound / objective,
    }


def main():
    parser = common.parser(__doc__)
    parser.add_argument("--lengths", type=int, nargs="+", default=[6, 48, 168, 336, 672], help="divisors of 672")
    parser.add_argument("--gap", type=float, default=5e-3)
    arguments = parser.parse_args()
    with common.fresh_processes() as pool:
        for length in arguments.lengths:
            common.show([pool.submit(run, arguments.results, length, arguments.gap).result()])


if __name__ == "__main__":
    main()
