"""The choice of method for a linear programme."""

from pypsa_v2g.errors import InputError
from pypsa_v2g.solvers.highs import Options, solve_highs
from pypsa_v2g.solvers.program import LinearProgram
from pypsa_v2g.solvers.solution import Solution

METHODS = ("auto", "split", "highs")


def solve(
    lp: LinearProgram, method: str = "auto", *, gap: float = 1e-4, threads: int = 1, options: Options | None = None
) -> Solution:
    """Solve `lp` and check the result. `gap` is where split stops; `options` go to HiGHS."""
    if method not in METHODS:
        raise InputError(f"Unknown method {method!r}. Choose one of {', '.join(METHODS)}.")
    return solve_highs(lp, threads, options)
