"""Result tables as CSV files in which a user's text stays text."""

from pathlib import Path

import pandas as pd

from pypsa_v2g.files import atomic_path

_TEXTS = ("scenario", "zone", "name", "nuts_id", "technology", "line", "node", "node0", "node1")


def write_table(table: pd.DataFrame, target: str | Path, decimals: int | None = 6) -> None:
    """Without its index. A leading apostrophe keeps a name such as =1+1 from being run as a formula."""
    if decimals is not None:
        table = table.assign(**{name: own.round(decimals) + 0 for name, own in table.select_dtypes(float).items()})
    texts = table.select_dtypes(["object", "str"])
    table = table.assign(**{name: text.replace(r"^(?=[=+\-@\t\r])", "'", regex=True) for name, text in texts.items()})
    with atomic_path(target) as path:
        table.to_csv(path, index=False, float_format="%.12g")


def read_table(path: str | Path) -> pd.DataFrame:
    table = pd.read_csv(path, dtype=dict.fromkeys(_TEXTS, "str"), keep_default_na=False, na_values=[""])
    texts = table.select_dtypes(["object", "str"])
    return table.assign(**{name: text.replace(r"^'(?=[=+\-@\t\r])", "", regex=True) for name, text in texts.items()})
