"""Groups of cars that each become one battery, and how they travel as further columns of a profile."""

import re
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from pypsa_v2g.config import VehiclesConfig
from pypsa_v2g.errors import InputError
from pypsa_v2g.vehicles.battery import reachable
from pypsa_v2g.vehicles.names import STRATEGIES

EITHER = "managed"
"""Stands for the strategy where both have the same groups."""
_QUANTITIES = ("share", "plugged", "driving_kw", "min_level", "max_level")
GROUP_COLUMN = re.compile(rf"({'|'.join([*STRATEGIES, EITHER])}) (\d+) ({'|'.join(_QUANTITIES)})")


@dataclass(frozen=True)
class Groups:
    """Arrays of (group, step), each for one car of its group. `share` is each group's part of the cars."""

    share: np.ndarray
    plugged: np.ndarray
    driving_kw: np.ndarray
    min_level: np.ndarray
    max_level: np.ndarray | None = None

    @classmethod
    def of_mean_car(cls, profile: pd.DataFrame) -> Self:
        return cls(np.ones(1), *(profile[name].to_numpy()[None] for name in ("plugged", "driving_kw", "min_level")))

    @classmethod
    def read(cls, profile: pd.DataFrame, strategy: str) -> Self | None:
        """The groups that `profile` holds for a strategy, if any."""
        found = [match for name in profile if (match := GROUP_COLUMN.fullmatch(str(name)))]
        owner = strategy if any(match[1] == strategy for match in found) else EITHER
        groups = list(dict.fromkeys(f"{owner} {match[2]}" for match in found if match[1] == owner))
        if not groups:
            return None
        if lacking := [
            f"{group} {name}" for group in groups for name in _QUANTITIES[:-1] if f"{group} {name}" not in profile
        ]:
            raise InputError(f"profile lacks the column {lacking[0]}; add it")
        share, *series = (
            profile.reindex(columns=[f"{group} {name}" for group in groups], fill_value=1.0).to_numpy().T
            for name in _QUANTITIES
        )
        if not (share[:, 0] > 0).all() or abs(share[:, 0].sum() - 1) > 1e-6:
            raise InputError(f"the shares of the profile's {owner} groups must be above 0 and sum to 1; scale them")
        return cls(share[:, 0], *series)

    def columns(self, owner: str, steps: pd.Index) -> pd.DataFrame:
        """Named like "smart 1 plugged"."""
        quantities = {name: values for name in _QUANTITIES if (values := getattr(self, name)) is not None}
        numbers = range(len(self.share))
        return pd.DataFrame(
            {f"{owner} {k + 1} {name}": own[k] for k in numbers for name, own in quantities.items()}, steps
        )

    def on_steps(self, step: np.ndarray, own_h: np.ndarray, car: VehiclesConfig, feeds_back: bool) -> "Groups":
        """The groups on longer steps, where `step` tells to which of these each of their own belongs.

        A level that is due within a step binds its ends, as the limits are narrowed to what can be reached first.
        """
        limits = self.min_level, 1.0 if self.max_level is None else self.max_level
        driving_kw, lowest, highest = reachable(self.plugged, self.driving_kw, limits, own_h, car, feeds_back)
        counts = np.bincount(step)
        last = np.cumsum(counts) - 1
        means = (np.add.reduceat(own, last + 1 - counts, axis=1) / counts for own in (self.plugged, driving_kw))
        return Groups(self.share, next(means), next(means), lowest[:, last], highest[:, last])
