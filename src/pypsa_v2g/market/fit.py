"""Whether the scenarios fit the input tables and the machine. Checked before the first solve."""

from collections.abc import Iterator, Mapping

import linopy

from pypsa_v2g.config import Scenario
from pypsa_v2g.errors import InputError, name_some
from pypsa_v2g.inputs.needs import unknown_name
from pypsa_v2g.inputs.store import Inputs
from pypsa_v2g.solvers.solve import METHODS
from pypsa_v2g.vehicles.names import STRATEGIES


def check_scenarios(scenarios: Mapping[str, Scenario], inputs: Inputs) -> None:
    found: dict[str, list[str]] = {}
    for name, scenario in scenarios.items():
        for problem in _misfits(scenario, inputs):
            found.setdefault(problem, []).append(name)
    if found:
        raise InputError(*(f"config, scenario {', '.join(names)}: {problem}" for problem, names in found.items()))


def _misfits(scenario: Scenario, inputs: Inputs) -> Iterator[str]:
    zones, technologies = list(inputs["zones"].zone), list(inputs["technologies"].technology.unique())
    for name in scenario.market.technologies:
        if name not in technologies:
            yield unknown_name("market.technologies", name, technologies)
    strategies = {name: getattr(scenario.fleet, name) for name in STRATEGIES}
    for name, strategy in strategies.items():
        for zone in strategy.fixed_share if isinstance(strategy.fixed_share, dict) else ():
            if zone not in zones:
                yield unknown_name(f"fleet.{name}.fixed_share", zone, zones)
    limit = scenario.fleet.max_managed_share
    fixed = {zone: sum(strategy.fixed_share_in(zone) or 0 for strategy in strategies.values()) for zone in zones}
    if over := [zone for zone in zones if limit > 0 and fixed[zone] > limit + 1e-9]:
        yield f"fleet.max_managed_share: {limit:g} is below the fixed shares of {name_some(over)}; raise it"
    if scenario.solver.name not in METHODS and scenario.solver.name not in linopy.available_solvers:
        solvers = ", ".join(dict.fromkeys([*METHODS, *linopy.available_solvers]))
        yield f"solver.name: {scenario.solver.name} is not installed; install it, or choose from {solvers}"
    if scenario.redispatch.cases and scenario.grid.nodes < len(zones):
        yield f"grid.nodes: every zone needs a node; give at least {len(zones)}"
