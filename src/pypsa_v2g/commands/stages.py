"""This module counts a run's jobs by stage, and estimates the time that is left. A stage is a file of rules."""

import re
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from statistics import mean, median

from pypsa_v2g import install

# A job of the sample and one of Europe take roughly these seconds. They serve until a job of the rule has finished.
_TYPICAL_S = {
    "build_inputs": (4, 15),
    "check_scenarios": (4, 4),
    "build_vehicles": (8, 40),
    "solve_market": (15, 80),
    "read_market": (4, 10),
    "spread_market": (4, 15),
    "redispatch_slice": (3, 15),
    "gather_tables": (6, 15),
    "write_pathway": (4, 5),
    "write_report": (7, 30),
}
_RULE = re.compile(r"(?m)^ *(?:rule|use rule \w+ as) (\w+)")


def stages_of_rules() -> dict[str, str | None]:
    """Return the stage of each rule of the workflow. A target, which only asks for other rules' files, has none."""
    stages = {}
    for file in (install.WORKFLOW / "Snakefile", *install.WORKFLOW.glob("rules/**/*.smk")):
        _, *parts = _RULE.split(file.read_text(encoding="utf-8"))
        for rule, body in zip(parts[::2], parts[1::2], strict=True):
            stages[rule] = file.stem if re.search(r"(?m)^ +output:", body) else None
    return stages


@dataclass
class Job:
    rule: str
    name: str
    log_file: str
    started_s: float
    status: str = ""
    """This is the job's latest note, such as the gap of its solve."""


@dataclass(frozen=True)
class Stage:
    name: str
    done: int
    total: int
    left_s: float | None


class Tracker:
    """A tracker follows the jobs of one run. Other threads may read it while one changes it."""

    def __init__(self, is_small: bool, clock: Callable[[], float] = time.monotonic) -> None:
        self.clock = clock
        self.started_s = clock()
        self.running: dict[int, Job] = {}
        self.failed: list[Job] = []
        self._stage_of = stages_of_rules()
        self._typical_s = {rule: seconds[0 if is_small else 1] for rule, seconds in _TYPICAL_S.items()}
        self._planned: dict[str, int] = {}
        self._durations_s: dict[str, list[float]] = defaultdict(list)

    def plan(self, jobs_by_rule: Mapping[str, int]) -> None:
        self._planned = {rule: count for rule, count in jobs_by_rule.items() if self._stage_of.get(rule)}

    def start(self, number: int, rule: str, name: str, log_file: str) -> None:
        if rule in self._planned:
            self.failed = [job for job in self.failed if job.name != name]
            self.running[number] = Job(rule, name, log_file, self.clock())

    def finish(self, number: int) -> Stage | None:
        """Count the job as done, and return its stage if that is now complete."""
        if (job := self.running.pop(number, None)) is None:
            return None
        self._durations_s[job.rule].append(self.clock() - job.started_s)
        stage = next(stage for stage in self.stages() if stage.name == self._stage_of[job.rule])
        return stage if stage.done == stage.total else None

    def fail(self, number: int) -> None:
        if job := self.running.pop(number, None):
            self.failed.append(job)

    def note(self, log_file: str, text: str) -> None:
        for job in self.jobs():
            if job.log_file == log_file:
                job.status = text

    def jobs(self) -> list[Job]:
        return list(self.running.values())

    def stages(self) -> list[Stage]:
        rules_by_stage = defaultdict(list)
        for rule in self._planned:
            rules_by_stage[str(self._stage_of[rule])].append(rule)
        return [self._stage(name, rules) for name, rules in rules_by_stage.items()]

    def _stage(self, name: str, rules: list[str]) -> Stage:
        work_s = [seconds for rule in rules for seconds in self._work_left_s(rule)]
        known_s = [seconds for seconds in work_s if seconds is not None]
        left_s = max([sum(known_s) / self._jobs_at_once(), *known_s]) if known_s == work_s else None
        done = sum(len(self._durations_s[rule]) for rule in rules)
        return Stage(name, done, sum(self._planned[rule] for rule in rules), left_s)

    def _work_left_s(self, rule: str) -> Iterator[float | None]:
        """Yield the seconds that each unfinished job of the rule still needs, or None where nothing tells."""
        expected_s = self._expected_s(rule)
        ages_s = [self.clock() - job.started_s for job in self.jobs() if job.rule == rule]
        waiting = self._planned[rule] - len(self._durations_s[rule]) - len(ages_s)
        if expected_s is None:
            yield from [None] * (waiting + len(ages_s))
            return
        # A job that overruns is taken to need a quarter more, and those that wait to need as long as it does.
        lengths_s = [max(expected_s, 1.25 * age_s) for age_s in ages_s]
        yield from (length_s - age_s for length_s, age_s in zip(lengths_s, ages_s, strict=True))
        yield from [mean(lengths_s or [expected_s])] * waiting

    def _expected_s(self, rule: str) -> float | None:
        if measured_s := self._durations_s[rule]:
            return sum(measured_s) / len(measured_s)
        if rule not in self._typical_s:
            return None
        ratios = [mean(self._durations_s[other] or [0]) / typical_s for other, typical_s in self._typical_s.items()]
        # The median is little moved by one job that had to compile its kernels.
        return self._typical_s[rule] * median([1, *filter(None, ratios)])

    def _jobs_at_once(self) -> float:
        """Return how many jobs have run side by side on average, or how many do now if that is more."""
        busy_s = sum(sum(self._durations_s[rule]) for rule in self._planned)
        return max(1, len(self.running), busy_s / max(self.clock() - self.started_s, 1))
