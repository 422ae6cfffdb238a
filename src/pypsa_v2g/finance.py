"""Money over time."""


def annuity(rate: float, lifetime_years: float) -> float:
    """The yearly payment that repays an investment of 1."""
    return 1 / lifetime_years if rate == 0 else rate / (1 - (1 + rate) ** -lifetime_years)
