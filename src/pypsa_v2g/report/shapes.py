"""Regions' shapes as plain rings of points, for both kinds of map."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely


def simplified(shapes: gpd.GeoDataFrame, detail: float) -> pd.Series:
    """Without bends smaller than `detail` times the extent. Outer rings and holes turn in opposite ways."""
    west, south, east, north = shapes.total_bounds
    fewer = shapes.simplify(detail * max(east - west, north - south)).normalize()
    return pd.Series(fewer.to_numpy(), shapes.index, dtype=object)


def rings_of(shape: shapely.Geometry) -> list[np.ndarray]:
    """A repaired shape can be a collection with stray lines, which have no rings."""
    polygons = shapely.get_parts(shapely.get_parts(shape))
    return [shapely.get_coordinates(ring) for ring in shapely.get_rings(polygons)]
