"""Distances between places given in degrees."""

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

EARTH_RADIUS_KM = 6371.0


def positions_km(places: pd.DataFrame) -> np.ndarray:
    """Points in space, between which the straight line is close to the distance on the ground."""
    lon, lat = np.radians(places.lon.to_numpy(float)), np.radians(places.lat.to_numpy(float))
    return EARTH_RADIUS_KM * np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def distances_km(places: pd.DataFrame, others: pd.DataFrame) -> np.ndarray:
    """A row for each place and a column for each of the others."""
    return cdist(positions_km(places), positions_km(others))
