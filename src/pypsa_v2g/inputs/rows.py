"""The rows of text in a file, whatever its kind: CSV in any encoding, Excel, or a web page that is named .xls."""

import codecs
import csv
import io
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from html.parser import HTMLParser
from pathlib import Path

import pandas as pd

from pypsa_v2g.errors import InputError

Row = tuple[int, list[str]]
"""A line number and that line's cells."""
Fit = Callable[[list[list[str]]], int]
"""How much the first rows, split at one separator, look like the table that is sought."""

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
# Of two that fit equally, the comma comes last: it may be the decimal mark.
_SEPARATORS = "\t;|,"
_TOP_ROWS = 60


@dataclass(frozen=True)
class Sheet:
    rows: list[Row]
    separator: str = ""
    name: str = ""


def read_content(path: Path) -> str | bytes:
    """A file's text, or the bytes of a workbook."""
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); check the path") from None
    return raw if raw.startswith(_WORKBOOK_MARKS) else _decode(path, raw)


def split_sheets(path: Path, content: str | bytes, fit: Fit) -> list[Sheet]:
    if isinstance(content, bytes):
        sheets = _workbook_sheets(path, content)
    elif content.lstrip().startswith("<") and re.search("<table", content, re.IGNORECASE):
        sheets = _html_sheets(path, content)
    else:
        sheets = [_text_sheet(path, content, fit)]
    return [_out_of_one_column(path, sheet, fit) for sheet in sheets]


def _decode(path: Path, raw: bytes) -> str:
    encodings = [name for mark, name in _BYTE_ORDER_MARKS.items() if raw.startswith(mark)][:1]
    if not encodings and raw[:200].count(0) > len(raw[:200]) / 4:
        encodings = ["utf-16-be" if raw[:200:2].count(0) > raw[1:200:2].count(0) else "utf-16-le"]
    if not encodings and not raw.isascii():
        lenient = raw.decode("utf-8", "replace")
        if "\ufffd" in lenient and not lenient.replace("\ufffd", "").isascii() and "\ufffd".encode() not in raw:
            line = lenient[: lenient.index("\ufffd")].count("\n") + 1
            raise InputError(f"{path}: line {line} is not UTF-8, though other text is; retype it and save as UTF-8")
    # Older code pages cannot be told apart, and only labels depend on them: take Western Europe's.
    for encoding in encodings or ["utf-8", "cp1252"]:
        try:
            return raw.decode(encoding).rstrip("\x1a").replace("\ufeff", "")
        except UnicodeError:
            continue
    raise InputError(f"{path}: is not text in a known encoding; save it as CSV in UTF-8")


def _text_sheet(path: Path, text: str, fit: Fit) -> Sheet:
    top = [line for line in text[:200_000].splitlines() if line.strip()][:_TOP_ROWS]

    def fit_of(separator: str) -> int:
        return fit([next(csv.reader([line[:100_000]], delimiter=separator, skipinitialspace=True)) for line in top])

    separator = max(_SEPARATORS, key=fit_of)
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)

    def unwrapped(row: list[str]) -> list[str]:
        """A spreadsheet that took a line for one cell has put it in quotes if it had any."""
        wrapped = len(row) == 1 and '"' in row[0] and "\n" not in row[0]
        return next(csv.reader(row, delimiter=separator)) if wrapped else row

    try:
        return Sheet([(reader.line_num, unwrapped(row)) for row in reader if row], separator)
    except csv.Error as error:
        raise InputError(f"{path}: line {reader.line_num} is not CSV ({error}); check its quotes") from None


def _out_of_one_column(path: Path, sheet: Sheet, fit: Fit) -> Sheet:
    """A spreadsheet that expects another separator puts each whole line in one cell, and saves it so."""
    if not sheet.rows or any(cell for _, row in sheet.rows for cell in row[1:]):
        return sheet
    inner = _text_sheet(path, "\n".join(row[0] if row else "" for _, row in sheet.rows), fit)
    before, after = (fit([row for _, row in own.rows[:_TOP_ROWS]]) for own in (sheet, inner))
    return inner if after > before else sheet


def _workbook_sheets(path: Path, raw: bytes) -> list[Sheet]:
    try:
        with warnings.catch_warnings(action="ignore"):
            frames = pd.read_excel(io.BytesIO(raw), sheet_name=None, header=None, dtype=object, na_filter=False)
    except Exception:  # A damaged workbook fails in its readers in any way at all.
        raise InputError(f"{path}: is an archive but no Excel workbook; unpack it, or save it as CSV or XLSX") from None
    return [Sheet(_as_text(frame.to_numpy().tolist()), name=str(name)) for name, frame in frames.items()]


def _as_text(rows: list[list[object]]) -> list[Row]:
    """True numbers are spelt with the decimal mark of those that the sheet holds as text."""
    texts = "\n".join(cell for row in rows for cell in row if isinstance(cell, str))
    commas, points = (
        len(re.findall(rf"(?m)^-?[\d{other}]+{mark}(?:\d\d?|\d{{4,}})$", texts))
        for mark, other in ((",", "."), (r"\.", ","))
    )

    def spelt(cell: object) -> str:
        if isinstance(cell, float):
            return "" if pd.isna(cell) else str(cell).replace(".", "," if commas > points else ".")
        return str(cell)

    return [(line, [spelt(cell) for cell in row]) for line, row in enumerate(rows, start=1)]


class _HtmlTables(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.tables: list[list[list[str]]] = [[]]
        self._open_cell: int | None = None

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        rows = self.tables[-1]
        if tag in ("table", "tr"):
            (self.tables if tag == "table" else rows).append([])
            self._open_cell = None
        elif tag in ("td", "th") and rows:
            span = dict(attrs).get("colspan") or ""
            self._open_cell = len(rows[-1])
            rows[-1] += [""] * (int(span) if re.fullmatch(r"[1-9][0-9]?", span) else 1)
        elif tag == "br":
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        if tag in ("td", "th", "tr", "table"):
            self._open_cell = None

    def handle_data(self, data: str) -> None:
        if self._open_cell is not None:
            self.tables[-1][-1][self._open_cell] += re.sub(r"\s+", " ", data)


def _html_sheets(path: Path, text: str) -> list[Sheet]:
    parser = _HtmlTables()
    try:
        parser.feed(text)
    except AssertionError:
        raise InputError(f"{path}: is a damaged web page; download it again, or save it as CSV or XLSX") from None
    return [Sheet(list(enumerate(rows, start=1)), "<", f"table {i}") for i, rows in enumerate(parser.tables)]
