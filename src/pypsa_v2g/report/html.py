"""What all pages are made of: pictures, tables and templates."""

import base64
from collections.abc import Mapping
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from pypsa_v2g.files import atomic_path

Layout = Mapping[str, tuple[str, float, int]]
"""For each column of numbers: its heading, a divisor and the decimals shown."""


@dataclass(frozen=True)
class Picture:
    description: str
    address: str


def as_picture(description: str, png: bytes) -> Picture:
    return Picture(description, "data:image/png;base64," + base64.b64encode(png).decode())


def as_table(rows: pd.DataFrame, labels: list[str], layout: Layout) -> dict[str, Any]:
    def number(value: float, divisor: float, decimals: int) -> str:
        return "" if pd.isna(value) else f"{round(value / divisor, decimals) + 0:,.{decimals}f}"

    return {
        "labels": [label.replace("_", " ").capitalize() for label in labels],
        "headings": [heading for heading, _, _ in layout.values()],
        "rows": [
            ([row[label] for label in labels], [number(row[column], *form[1:]) for column, form in layout.items()])
            for _, row in rows.iterrows()
        ],
    }


def render(template: str, target: Path, **values: Any) -> None:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("pypsa_v2g.report"), autoescape=True, undefined=jinja2.StrictUndefined
    )
    page = environment.get_template(f"{template}.html.j2").render(version=version("pypsa-v2g"), **values)
    with atomic_path(target) as path:
        path.write_text(page, encoding="utf-8")
