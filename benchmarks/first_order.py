"""split beside other first-order methods and an earlier release, at the same tolerance, in CPU time on one core."""

import os
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import common
import numpy as np
import one_solve
import pypsa

from pypsa_v2g.market.optimize import build_model
from pypsa_v2g.solvers.linopy_model import to_program

MARKET_GAP, REDISPATCH_GAP = 1e-4, 1e-3
LOSS_SEGMENTS = 2


def programs(arguments):
    """Yield each LP with its name and its gap."""
    if arguments.days:
        n = common.expansion_network(arguments.results, arguments.days)
        yield f"expansion, {arguments.days} days", to_program(n.model), MARKET_GAP
    if arguments.step_hours:
        scenario = common.europe_scenario(arguments.scenario, market={"step_hours": arguments.step_hours})
        name = f"expansion, a year in steps of {arguments.step_hours} h"
        yield name, to_program(common.market_with_model(arguments.results, scenario).model), MARKET_GAP
    if arguments.hours:
        lp = common.redispatch_program(common.nodal_market(arguments.results, arguments.scenario), arguments.hours)
        yield f"redispatch, {arguments.hours} hours", lp, REDISPATCH_GAP
    for file in arguments.networks:
        n = pypsa.Network(file)
        yield file.stem, to_program(build_model(n)), MARKET_GAP
        if len(n.lines):
            yield f"{file.stem}, losses", to_program(build_model(n, transmission_losses=LOSS_SEGMENTS)), MARKET_GAP


def solved(method, source, gap, arguments):
    """Return the CPU seconds and the solution, or None if the time ran out."""
    target = source.with_name("solution.npz")
    python = arguments.ortools if method == "ortools" else sys.executable
    environment = os.environ | ({"PYTHONPATH": str(arguments.release / "src")} if method == "release" else {})
    limit_s = 0 if method in ("split", "release") else arguments.time_limit
    command = [python, one_solve.__file__, method, source, target, str(gap), str(limit_s)]
    process = subprocess.run(command, env=environment, check=False)
    if process.returncode == -signal.SIGPROF:
        return None
    process.check_returncode()
    with np.load(target) as solution:
        return float(solution["seconds"]), solution["primal"]


def max_violation(lp, primal):
    rows = lp.matrix @ primal
    excesses = lp.row_lower - rows, rows - lp.row_upper, lp.lower - primal, primal - lp.upper
    return max(excess.max() for excess in excesses)


def main():
    parser = common.parser(__doc__)
    parser.add_argument("--days", type=int, help="of Europe's expansion")
    parser.add_argument("--step-hours", type=int, help="of Europe's expansion over the whole year")
    parser.add_argument("--hours", type=int, help="of Europe's redispatch")
    parser.add_argument("--scenario", default="bcm", help="for --step-hours and --hours")
    parser.add_argument("--networks", type=Path, nargs="+", default=[], help="PyPSA files, also solved with losses")
    parser.add_argument("--time-limit", type=float, default=60, help="CPU seconds for each other method; 0 skips them")
    parser.add_argument("--release", type=Path, help="a checkout of an earlier release")
    parser.add_argument("--ortools", type=Path, help="the python of an environment with ortools and scipy")
    arguments = parser.parse_args()
    methods = ["split", *["release"] * bool(arguments.release)]
    if arguments.time_limit:
        methods += ["pdlp", "hipdlp", *["ortools"] * bool(arguments.ortools)]
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder) / "lp.npz"
        for name, lp, gap in programs(arguments):
            one_solve.store(lp, source)
            print(f"{name}: {len(lp.cost):,} columns, tolerance {gap:g}", flush=True)
            split_objective = None
            for method in methods:
                if (result := solved(method, source, gap, arguments)) is None:
                    print(f"  {method}: not finished in {arguments.time_limit:g} s", flush=True)
                    continue
                seconds, primal = result
                objective = lp.cost @ primal + lp.offset
                split_objective = split_objective or objective
                print(
                    f"  {method}: {seconds:.1f} s, objective {objective / split_objective - 1:+.1e} against split, "
                    f"worst violation {max_violation(lp, primal):.2g}",
                    flush=True,
                )


if __name__ == "__main__":
    main()
