"""Reading a table as people really save it: any encoding, separator, decimal mark, date spelling or title rows."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from pypsa_v2g.errors import InputError
from pypsa_v2g.inputs.rows import Sheet, read_content, split_sheets
from pypsa_v2g.inputs.timed.stamps import stamps_of, wall_clock

_HEADER_SEARCH_ROWS = 30
_PLAIN = r"[+-]?(?:\d+{0}?\d*|{0}\d+)(?:[eE][+-]?\d+)?"
_GROUPED = r"[+-]?[1-9]\d{{0,2}}(?:{1}\d{{3}})+(?:{0}\d*)?"
_NUMBER_WITH = {
    decimal: f"{_PLAIN}|{_GROUPED}".format(re.escape(decimal), re.escape(thousands))
    for decimal, thousands in (".,", ",.")
}


@dataclass(frozen=True)
class Cells:
    """A table's trimmed text, indexed by line number."""

    text: pd.DataFrame
    separator: str


def plain_name(name: str) -> str:
    """A header without the differences that people do not mean: case, and spaces or hyphens for underscores."""
    return re.sub(r"[\s_-]+", "_", name.strip().lower())


def read_cells(path: Path, expected: Collection[str]) -> Cells:
    """Read a text file or workbook. The header is the first row that holds most of the `expected` names."""

    def fit(rows: list[list[str]]) -> int:
        return max((_header_score(row, expected) for row in rows), default=0)

    sheets = [_without_comments(sheet) for sheet in split_sheets(path, read_content(path), fit)]
    sheet = max(sheets, key=lambda own: fit([row for _, row in own.rows[:_HEADER_SEARCH_ROWS]]), default=Sheet([]))
    separator, rows = sheet.separator, sheet.rows
    scores = [_header_score(row, expected) for _, row in rows[:_HEADER_SEARCH_ROWS]]
    if not any(scores):
        raise InputError(f"{path}: found no header row; it needs the columns {', '.join(expected)}")
    first = int(np.argmax(scores))
    header = [name.strip() for name in rows[first][1]]
    body = {line: row for line, row in rows[first + 1 :] if any(map(str.strip, row))}
    for line, row in body.items():
        unnamed = [cell for cell, name in zip(row, header + [""] * len(row), strict=False) if not name]
        if any(map(str.strip, unnamed)):
            raise overflow_error(path, line)
    padded = [(row + [""] * len(header))[: len(header)] for row in body.values()]
    text = pd.DataFrame(padded, index=list(body), columns=header, dtype="str")
    text = text.loc[:, text.columns != ""]
    if text.columns.has_duplicates:
        raise InputError(f"{path}: column {text.columns[text.columns.duplicated()][0]} occurs twice; remove one")
    return Cells(text.apply(lambda column: column.str.strip()) if len(text) else text, separator)


def overflow_error(path: Path, line: int) -> InputError:
    return InputError(
        f"{path}: line {line} has a cell under no column name; name or remove that column, "
        "or put quotes around values that contain the separator"
    )


def _without_comments(sheet: Sheet) -> Sheet:
    if not sheet.separator:
        return sheet
    return Sheet([(line, row) for line, row in sheet.rows if row and not row[0].startswith("#")], sheet.separator)


def _header_score(row: list[str], expected: Collection[str]) -> int:
    return len({plain_name(cell) for cell in row} & set(expected))


def parse_numbers(path: Path, cells: Cells, columns: list[str]) -> pd.DataFrame:
    """Numbers under the one decimal mark that fits the whole file. Cells that hold none become NaN."""
    shape = (len(cells.text), len(columns))
    text = pd.Series(cells.text[columns].to_numpy().ravel(), dtype="str")
    text = text.str.replace("[ \u00a0\u202f'\u2019]", "", regex=True).str.replace("[\u2212\u2013]", "-", regex=True)
    # Accountants write a negative number as (1.5) or 1.5-.
    text = text.str.replace(r"^\(([\d.,]+)\)$", r"-\1", regex=True).str.replace(r"^([\d.,]+)-$", r"-\1", regex=True)
    fits = {mark: text.str.fullmatch(pattern) for mark, pattern in _NUMBER_WITH.items()}

    def read(mark: str) -> np.ndarray:
        plain = text.str.replace("," if mark == "." else ".", "").str.replace(",", ".")
        values = plain.where(fits[mark]).astype(float).to_numpy()
        return np.where(text.str.lower().isin(["inf", "infinity"]), np.inf, values)

    mark = "," if fits[","].sum() > fits["."].sum() else "."
    if fits[","].sum() == fits["."].sum():
        # Only a comma-separated file or a workbook settles that 1.234 is no thousand.
        doubtful = fits["."] & text.str.contains("," if cells.separator in (",", "") else "[.,]")
        if doubtful.any():
            row, column = np.unravel_index(doubtful.argmax(), shape)
            raise InputError(
                f"{path}: line {cells.text.index[row]}, column {columns[column]}: '{text[doubtful].iloc[0]}' is "
                "ambiguous, as no number in the file shows whether that mark separates decimals or thousands; "
                "save it without thousands separators and with a decimal point and commas between cells"
            )
    return pd.DataFrame(read(mark).reshape(shape), index=cells.text.index, columns=columns)


def parse_times(path: Path, text: pd.Series) -> pd.DatetimeIndex:
    """Times in UTC, which is also what those without an offset are taken to be."""
    stamps = stamps_of(path, text)
    offsets_minutes = np.nan_to_num([stamp.time.offset_minutes for stamp in stamps])
    return (wall_clock(path, text, stamps) - pd.to_timedelta(offsets_minutes, unit="min")).as_unit("us")
