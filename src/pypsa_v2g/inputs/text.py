"""Reading a table as people really save it: any encoding, separator, decimal mark, date spelling or title rows."""

import codecs
import csv
import io
import re
import zipfile
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from pypsa_v2g.errors import InputError

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_SEPARATORS = ",;\t|"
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
    """Read a text or Excel file whose header is the first row that holds most of the `expected` names."""
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); check the path") from None
    if raw.startswith(b"PK\x03\x04"):
        separator, rows = "", _excel_rows(path)
    else:
        separator, rows = _text_rows(path, _decode(path, raw), expected)
    scores = [_header_score(row, expected) for _, row in rows[:_HEADER_SEARCH_ROWS]]
    if not any(scores):
        raise InputError(f"{path}: found no header row; it needs the columns {', '.join(expected)}")
    first = int(np.argmax(scores))
    header = [name.strip() for name in rows[first][1]]
    body = {line: row for line, row in rows[first + 1 :] if any(map(str.strip, row))}
    for line, row in body.items():
        unnamed = [cell for cell, name in zip(row, header + [""] * len(row), strict=False) if not name]
        if any(map(str.strip, unnamed)):
            raise InputError(
                f"{path}: line {line} has a cell under no column name; name or remove that column, "
                "or put quotes around values that contain the separator"
            )
    padded = [(row + [""] * len(header))[: len(header)] for row in body.values()]
    text = pd.DataFrame(padded, index=list(body), columns=header, dtype="str")
    text = text.loc[:, text.columns != ""]
    if text.columns.has_duplicates:
        raise InputError(f"{path}: column {text.columns[text.columns.duplicated()][0]} occurs twice; remove one")
    return Cells(text.apply(lambda column: column.str.strip()) if len(text) else text, separator)


def _decode(path: Path, raw: bytes) -> str:
    encodings = [name for mark, name in _BYTE_ORDER_MARKS.items() if raw.startswith(mark)][:1]
    if not encodings and raw[:200].count(0) > len(raw[:200]) / 4:
        encodings = ["utf-16-be" if raw[:200:2].count(0) > raw[1:200:2].count(0) else "utf-16-le"]
    if not encodings and not raw.isascii():
        lenient = raw.decode("utf-8", "replace")
        if "\ufffd" in lenient and not lenient.replace("\ufffd", "").isascii():
            line = lenient[: lenient.index("\ufffd")].count("\n") + 1
            raise InputError(f"{path}: line {line} is not UTF-8, though other text is; retype it and save as UTF-8")
    # Older code pages cannot be told apart, and only labels depend on them: take Western Europe's.
    for encoding in encodings or ["utf-8", "cp1252"]:
        try:
            return raw.decode(encoding).rstrip("\x1a")
        except UnicodeError:
            continue
    raise InputError(f"{path}: is not text in a known encoding; save it as CSV in UTF-8")


def _excel_rows(path: Path) -> list[tuple[int, list[str]]]:
    try:
        sheet = pd.read_excel(path, header=None, dtype=str, keep_default_na=False, engine="openpyxl")
    except (ValueError, KeyError, OSError, zipfile.BadZipFile):
        raise InputError(f"{path}: is an archive but no Excel workbook; save it as CSV or XLSX") from None
    return list(enumerate(sheet.to_numpy().tolist(), start=1))


def _text_rows(path: Path, text: str, expected: Collection[str]) -> tuple[str, list[tuple[int, list[str]]]]:
    top = text[:200_000].splitlines()[:_HEADER_SEARCH_ROWS]

    def fit(separator: str) -> int:
        rows = ([cell.strip().strip('"') for cell in line.split(separator)] for line in top)
        return max((_header_score(row, expected) for row in rows), default=0)

    separator = max(_SEPARATORS, key=fit)
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)
    try:
        return separator, [(reader.line_num, row) for row in reader if row and not row[0].startswith("#")]
    except csv.Error as error:
        raise InputError(f"{path}: line {reader.line_num} is not CSV ({error}); check its quotes") from None


def _header_score(row: list[str], expected: Collection[str]) -> int:
    return len({plain_name(cell) for cell in row} & set(expected))


def parse_numbers(path: Path, cells: Cells, columns: list[str]) -> pd.DataFrame:
    """Numbers under the one decimal mark that fits the whole file. Cells that hold none become NaN."""
    shape = (len(cells.text), len(columns))
    text = pd.Series(cells.text[columns].to_numpy().ravel(), dtype="str")
    text = text.str.replace("[ \u00a0\u202f'\u2019]", "", regex=True).str.replace("\u2212", "-")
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
    """Times in UTC. Where day and month could be swapped, the reading that gives the more even series wins."""
    if text.str.fullmatch(r"\d{5}([.,]\d+)?").all():
        days = text.str.replace(",", ".").astype(float)
        return pd.DatetimeIndex(pd.to_datetime(days, unit="D", origin="1899-12-30")).round("min")
    if text.str.match(r"\d{4}").all():
        readings = [pd.to_datetime(text, format="ISO8601", utc=True, errors="coerce")]
        if readings[0].hasnans:
            readings = [pd.to_datetime(text, format="mixed", yearfirst=True, utc=True, errors="coerce")]
    else:
        readings = [
            pd.to_datetime(text, format="mixed", dayfirst=day_first, utc=True, errors="coerce")
            for day_first in (True, False)
        ]
    times = min(readings, key=lambda reading: reading.diff().abs().sum())
    if times.hasnans:
        line = times.isna().idxmax()
        raise InputError(f"{path}: line {line}: '{text[line]}' is not a time; write it like 2016-01-31 23:00")
    return pd.DatetimeIndex(times).tz_localize(None)
