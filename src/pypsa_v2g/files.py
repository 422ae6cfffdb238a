"""Naming and writing files, so that no name leads out of a folder and a killed job never leaves half of one."""

import hashlib
import os
import pickle
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any


def file_stem(name: str) -> str:
    """A user's name as a part of file names. A plain one stays; any other gets a checksum, which keeps it apart."""
    if re.fullmatch(r"\w[\w.-]*", name) and len(name.encode()) <= 180:
        return name
    words = "_".join(re.findall(r"\w+", name))[:40]
    return f"{words or 'name'}-{hashlib.sha256(name.encode()).hexdigest()[:8]}"


@contextmanager
def atomic_path(path: str | Path) -> Iterator[Path]:
    """Give a temporary path with the same suffix, and move it to `path` if the block succeeds."""
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".partial-{os.getpid()}-{path.name}")
    try:
        yield partial
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_pickle(value: object, path: str | Path) -> None:
    """For files that only pass from one job to the next. Results never take this form."""
    with atomic_path(path) as partial, partial.open("wb") as file:
        pickle.dump(value, file, pickle.HIGHEST_PROTOCOL)


def read_pickle(path: str | Path) -> Any:
    with Path(path).open("rb") as file:
        return pickle.load(file)
