"""A winter day of European redispatch with cars: split against the best of HiGHS, on the same LP."""

import common


def main():
    parser = common.parser(__doc__)
    parser.add_argument("--hours", type=int, default=24)
    parser.add_argument("--gap", type=float, default=1e-3)
    parser.add_argument("--time-limit", type=float, default=1800, help="seconds for each solver of HiGHS")
    arguments = parser.parse_args()
    lp = common.redispatch_program(common.nodal_market(arguments.results), arguments.hours)
    split = common.run_split(lp, arguments.gap)[0]
    print(split.record, flush=True)
    common.compare(split, common.best_of_highs(lp, arguments.time_limit))


if __name__ == "__main__":
    main()
