"""A user's own file as a typed table."""

import difflib
from pathlib import Path

import geopandas as gpd
import pandas as pd
from pyogrio.errors import DataLayerError, DataSourceError

from pypsa_v2g.errors import InputError
from pypsa_v2g.inputs.schema import TIME, Table
from pypsa_v2g.inputs.text import Cells, parse_numbers, parse_times, plain_name, read_cells


def read_user_table(table: Table, path: Path) -> pd.DataFrame:
    """The table with its columns typed, indexed by line number, or by time if it is a series."""
    if table.name == "regions":
        return _read_regions(table, path)
    cells = read_cells(path, [column.name for column in table.columns if column.default is None])
    cells = Cells(_with_schema_names(table, path, cells.text), cells.separator)
    types = {column.name: column.type for column in table.columns}
    numeric = [name for name in cells.text if types.get(name, float) is not str]
    numbers = parse_numbers(path, cells, numeric)
    unreadable = numbers.isna() & (cells.text[numeric] != "")
    if unreadable.any(axis=None):
        lines = unreadable.idxmax()[unreadable.any()]
        raise InputError(
            *(
                f"{path}: line {line}, column {name}: '{cells.text.at[line, name]}' is not a number in this file's "
                "spelling; write the number alone, with the same decimal mark throughout"
                for name, line in lines.items()
            )
        )
    if table.is_series:
        return numbers.set_axis(parse_times(path, cells.text[TIME]).rename(TIME)).sort_index()
    frame = cells.text.assign(**dict(numbers.items()))
    for column in table.columns:
        if column.choices and column.name in frame:
            frame[column.name] = frame[column.name].str.lower()
    return frame.rename_axis("line")


def _with_schema_names(table: Table, path: Path, frame: pd.DataFrame) -> pd.DataFrame:
    expected = [column.name for column in table.columns]
    frame = frame.rename(columns=lambda name: plain_name(name) if plain_name(name) in expected else name)
    further = [name for name in frame if name not in expected]
    problems = [f"{path}: column {name} occurs twice; remove one" for name in frame.columns[frame.columns.duplicated()]]
    for name in (column.name for column in table.columns if column.default is None):
        if name not in frame:
            similar = difflib.get_close_matches(name, further, n=1)
            problems.append(f"{path}: column {name} is missing; " + (f"rename {similar[0]}" if similar else "add it"))
    if table.further is None and table.name != "regions":
        problems += [f"{path}: column {name} is unknown; the columns are {', '.join(expected)}" for name in further]
    if problems:
        raise InputError(*problems)
    return frame


def _read_regions(table: Table, path: Path) -> gpd.GeoDataFrame:
    try:
        shapes = gpd.read_file(path)
    except (DataSourceError, DataLayerError):
        raise InputError(f"{path}: cannot be read; give the regions as GeoJSON, GeoPackage or Shapefile") from None
    if not isinstance(shapes, gpd.GeoDataFrame) or shapes.crs is None:
        raise InputError(f"{path}: has no polygons with a coordinate system; save it from a GIS with one")
    names = [column.name for column in table.columns]
    shapes = _with_schema_names(table, path, shapes)[[*names, "geometry"]].to_crs(4326)
    shapes[names] = shapes[names].fillna("").astype("str").apply(lambda column: column.str.strip())
    return shapes.set_axis(pd.RangeIndex(1, len(shapes) + 1, name="feature"))
