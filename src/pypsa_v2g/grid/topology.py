"""The AC grid as matrices, and the linear power flow on it."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
import scipy.sparse as sp
from scipy.sparse.linalg import splu


@dataclass(frozen=True)
class Topology:
    buses: pd.Index
    branches: pd.MultiIndex
    """(component, name)"""
    incidence: sp.csr_array
    """Branches by buses: 1 where a branch starts, -1 where it ends."""
    reactance_pu: np.ndarray
    cycles: sp.csr_array
    """Cycles by branches: 1 or -1 by direction."""
    island: np.ndarray
    """Each bus's synchronous area, numbered from 0."""
    slack: np.ndarray
    """Each area's reference bus."""
    shift_rad: np.ndarray
    """Steps by branches; a single row stands for all steps. So does one of `limit_mw`."""
    limit_mw: np.ndarray

    def during(self, steps: slice) -> Self:
        shift_rad, limit_mw = (rows if len(rows) == 1 else rows[steps] for rows in (self.shift_rad, self.limit_mw))
        return replace(self, shift_rad=shift_rad, limit_mw=limit_mw)

    def ptdf(self) -> np.ndarray:
        """PTDF = (B A) (A' B A)^-1, with a column of zeros for each reference bus."""
        return self._unshifted_flows_mw(np.eye(len(self.buses))).T

    def flows_mw(self, injection_mw: np.ndarray) -> np.ndarray:
        """Steps by branches, from steps by buses. A phase shifter acts like a pair of injections at its ends."""
        pushed_mw = self.shift_rad / self.reactance_pu
        return self._unshifted_flows_mw(injection_mw + pushed_mw @ self.incidence) - pushed_mw

    def island_sums(self, by_bus: np.ndarray) -> np.ndarray:
        return by_bus @ sp.csr_array((np.ones(len(self.buses)), (np.arange(len(self.buses)), self.island)))

    def _unshifted_flows_mw(self, injection_mw: np.ndarray) -> np.ndarray:
        if not len(self.branches):
            return np.zeros((len(injection_mw), 0))
        free = np.setdiff1d(np.arange(len(self.buses)), self.slack)
        incidence = self.incidence[:, free]
        weighted = sp.diags_array(1 / self.reactance_pu) @ incidence
        angles = splu(sp.csc_array(incidence.T @ weighted)).solve(np.ascontiguousarray(injection_mw[:, free].T))
        return (weighted @ angles).T
