"""This module sets figures as Markdown."""

import textwrap
from collections.abc import Iterable, Mapping, Sequence

import pandas as pd


def number(value: float, decimals: int = 0) -> str:
    """Return the value with commas between its thousands, or nothing if it is not known."""
    return "" if pd.isna(value) else f"{value:z,.{decimals}f}"


def numbers(values: Iterable[float], decimals: int = 0) -> list[str]:
    return [number(value, decimals) for value in values]


def millions(cars: float) -> str:
    """Return a number of cars in millions, with a further decimal for a few."""
    return number(cars / 1e6, 2 if 5e3 <= cars < 95e3 else 1)


def largest(values: pd.Series, decimals: int = 0) -> str:
    """Name the three largest values, but for those that round to zero."""
    shown = values.nlargest(3).round(decimals)
    return ", ".join(f"{name} {number(value, decimals)}" for name, value in shown[shown > 0].items())


def table(header: Sequence[object], rows: Mapping[str, Iterable[str]]) -> str:
    def line(*cells: object) -> str:
        return "|" + "".join(f" {cell} |" if cell else " |" for cell in cells)

    return "\n".join([line(*header), "|" + "---|" * len(header), *(line(name, *row) for name, row in rows.items())])


def paragraphs(*parts: str) -> str:
    """Join tables and sentences, and wrap the latter."""
    wrap = textwrap.TextWrapper(120, break_long_words=False, break_on_hyphens=False).fill
    return "\n\n".join(part if part.startswith("|") else wrap(part) for part in parts if part)
