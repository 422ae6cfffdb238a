"""What the benchmarks share: problems from a result folder, and solves in processes of their own."""

import argparse
import multiprocessing
import os
import re
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from pypsa_v2g.config import load_config
from pypsa_v2g.congestion.formulations import kirchhoff_program
from pypsa_v2g.errors import SolveError
from pypsa_v2g.runtime.files import read_pickle
from pypsa_v2g.solvers.highs import solve_highs
from pypsa_v2g.solvers.program import ProgramBuilder
from pypsa_v2g.solvers.solve import solve

THREADS, YEAR, WINTER_HOUR = 2, 2030, 1008
EUROPE = Path(__file__).parents[1] / "config" / "europe.yaml"


def parser(description):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--results", type=Path, default=Path("results/europe"), help="folder of a finished run")
    return parser


def europe_scenario(name="bcm", **sections):
    """A scenario of europe.yaml, with these keys of its sections changed."""
    raw = yaml.safe_load(EUROPE.read_text())
    # Its own scenarios only add to those of config.yaml, which are the defaults.
    own = raw.pop("scenarios")[name]
    for section, keys in [*own.items(), *sections.items()]:
        if section != "label":
            raw[section] = raw.get(section, {}) | keys
    return load_config(raw).scenarios["bcm"]


def vehicles_file(results):
    """The cars' profiles that the run has left. All scenarios of europe.yaml share them."""
    files = list((results / "work").glob("vehicles_*.pickle"))
    if not files:
        raise SystemExit(f"{results} has no cars' profiles; run europe.yaml first.")
    return max(files, key=lambda file: file.stat().st_mtime)


def market_with_model(results, scenario):
    """The unsolved market, with `n.model` as the workflow builds it."""
    # Imported here, so that PyPSA does not count towards the memory of the processes that only solve.
    from pypsa_v2g.distribution.low_voltage import LowVoltage
    from pypsa_v2g.distribution.peaks import add_peak_costs
    from pypsa_v2g.inputs.store import Inputs
    from pypsa_v2g.market import run
    from pypsa_v2g.market.data import MarketData

    profiles = read_pickle(vehicles_file(results))["profiles"]
    inputs = Inputs(results / "inputs")
    data = MarketData.gather(inputs, profiles, scenario, YEAR)
    n = run.expansion_network(data, scenario, YEAR)
    run.build_model(n)
    run.add_price_formation(n)
    if scenario.distribution.steers:
        run.steer(n, partial(add_peak_costs, grid=LowVoltage.gather(inputs, data, scenario, YEAR)))
    return n


def expansion_network(results, days):
    """The scenario bcm of europe.yaml on so many days of 24 hours, with its model."""
    return market_with_model(results, europe_scenario(market={"investment_days": days, "investment_step_hours": 1}))


def nodal_market(results, scenario="bcm"):
    return read_pickle(results / "work" / f"nodal_{scenario}_{YEAR}.pickle")


def schedules_with_cars(market, start, hours):
    return market.during(slice(start, start + hours), "ev")


def redispatch_program(market, hours):
    return kirchhoff_program(market.topology, schedules_with_cars(market, WINTER_HOUR, hours), market.prices)[0]


def fresh_processes(count=1):
    return ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), max_tasks_per_child=1)


def peak_gb():
    # ru_maxrss would include the parent's peak, which Linux passes on to a new process.
    return status_gb("VmHWM")


def status_gb(key):
    return int(re.search(rf"{key}:\s+(\d+)", Path("/proc/self/status").read_text())[1]) * 1024 / 1e9


def warm_up():
    """Load or compile the kernels, and return the seconds that it took."""
    start, builder = time.perf_counter(), ProgramBuilder(48)
    bought, level = builder.columns(1, 0, 3, np.arange(48.0)[:, None] % 7), builder.columns(1, 0, 5)
    balance = builder.rows(1, 1, 1)
    builder.add(balance, bought, 1)
    builder.add(balance, level, -1)
    builder.add(balance[1:], level[:-1], 1)
    solve(builder.build(), "split")
    return time.perf_counter() - start


def compile_seconds():
    with tempfile.TemporaryDirectory() as empty, fresh_processes() as pool:
        os.environ["NUMBA_CACHE_DIR"] = empty
        try:
            return pool.submit(warm_up).result()
        finally:
            del os.environ["NUMBA_CACHE_DIR"]


def _split(lp, gap):
    warm_up()
    return solve(lp, "split", gap=gap, threads=THREADS), peak_gb()


def run_split(lp, gap):
    """The solution, and the GB of the process that found it."""
    with fresh_processes() as pool:
        return pool.submit(_split, lp, gap).result()


def _highs(lp, solver, threads, time_limit):
    try:
        return solve_highs(lp, threads, {"solver": solver, "time_limit": time_limit, "run_crossover": "choose"})
    except SolveError as error:
        return str(error)


def best_of_highs(lp, time_limit):
    """The fastest of HiPO, IPX and simplex. The last two are serial, so they run side by side, for as long as HiPO."""
    with fresh_processes(THREADS) as pool:
        runs = {"hipo": pool.submit(_highs, lp, "hipo", THREADS, time_limit).result()}
        time_limit = time_limit if isinstance(runs["hipo"], str) else runs["hipo"].record.seconds
        started = {solver: pool.submit(_highs, lp, solver, 1, time_limit) for solver in ("ipx", "simplex")}
        runs |= {solver: future.result() for solver, future in started.items()}
    for solver, run in runs.items():
        print(f"HiGHS {solver}:", run if isinstance(run, str) else f"{run.record.seconds:.1f} s", flush=True)
    solved = [run for run in runs.values() if not isinstance(run, str)]
    if not solved:
        raise SystemExit(f"No solver of HiGHS finished in {time_limit:.0f} s; raise --time-limit.")
    return min(solved, key=lambda run: run.record.seconds)


def compare(split, highs):
    ours, theirs = split.record, highs.record
    print(f"LP: {ours.rows:,} rows, {ours.columns:,} columns")
    print(f"{ours.method}: {ours.seconds:.1f} s, {theirs.seconds / ours.seconds:.1f} times as fast as {theirs.method}")
    print(f"objective {ours.objective / theirs.objective - 1:+.1e} against HiGHS; own gap {ours.gap:.1e}")


def show(rows):
    print(pd.DataFrame(rows).to_string(index=False, float_format="{:.4g}".format), flush=True)
