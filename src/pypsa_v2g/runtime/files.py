"""This module names and writes files, so that no name leads out of a folder and no killed job leaves half of one."""

import hashlib
import json
import mmap
import os
import pickle
import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from pypsa_v2g.errors import InputError, UserError
from pypsa_v2g.runtime.disk import fault_of, is_disk_fault, write_error

PARTIAL_PREFIX = ".partial-"
_ALIGNMENT = 64
REBUILD = "Run again with --forceall to make all files anew."
stale_pickles: list[Path] = []
"""This process has read these pickles, although other code wrote them. They explain a failure that follows."""


def file_stem(name: str) -> str:
    """Turn a user's name into a part of file names. A plain one stays; any other gets a checksum to keep it apart."""
    if re.fullmatch(r"\w[\w.-]*", name) and len(name.encode()) <= 180:
        return name
    words = "_".join(re.findall(r"\w+", name))[:40]
    return f"{words or 'name'}-{hashlib.sha256(name.encode()).hexdigest()[:8]}"


def names_sharing_files(names: Iterable[str]) -> Iterator[tuple[str, str]]:
    """Yield each name whose files would be those of an earlier one on macOS or Windows, after that earlier one."""
    first_names: dict[str, str] = {}
    for name in names:
        first = first_names.setdefault(unicodedata.normalize("NFD", file_stem(name)).casefold(), name)
        if first != name:
            yield first, name


def names_by_stem(names: Collection[str]) -> dict[str, str]:
    """Return the names by stems that differ in more than case, for files that no user looks for."""
    sharing = {name for _, name in names_sharing_files(names)}
    # A name with a space is not plain, and so gets a checksum.
    return {file_stem(f"{name} " if name in sharing else name): name for name in names}


@contextmanager
def atomic_path(path: str | Path) -> Iterator[Path]:
    """Give a temporary path with the same suffix, and move it to `path` if the block succeeds.

    A full disk or a read-only folder raises a WriteError, whichever library met it.
    """
    path = Path(path)
    partial = path.with_name(f"{PARTIAL_PREFIX}{os.getpid()}-{path.name}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        # A killed process may have had our number, and a GeoPackage would be added to.
        partial.unlink(missing_ok=True)
    except OSError as error:
        raise write_error(path, error) from None
    try:
        yield partial
        _publish(partial, path)
    except UserError:
        raise
    except Exception as error:
        if fault := error if isinstance(error, OSError) and is_disk_fault(error) else fault_of(partial):
            raise write_error(path, fault) from error
        raise
    finally:
        for suffix in ("", "-journal", "-wal", "-shm"):  # SQLite's, for a GeoPackage
            with suppress(OSError):
                partial.with_name(partial.name + suffix).unlink()


def _publish(partial: Path, path: Path) -> None:
    # A network drive may report a full disk only now, and a power cut must not leave a name without content.
    with partial.open("r+b") as file:
        os.fsync(file.fileno())
    try:
        partial.replace(path)
    except OSError as error:
        raise write_error(path, error) from None


def write_json(value: object, path: str | Path) -> None:
    with atomic_path(path) as partial:
        partial.write_text(json.dumps(value, indent=1), encoding="utf-8")


def read_json(path: str | Path) -> Any:
    return json.loads(Path(path).read_bytes())


class _Mapped(NamedTuple):
    """This is a pickle without its arrays, which follow it in the file and have these sizes."""

    stream: bytes
    sizes: list[int]


def write_pickle(value: object, path: str | Path, mapped: bool = False) -> None:
    """Write a file that only passes from one job to the next. Results never take this form.

    The arrays of a `mapped` file are not loaded as a whole, but only where a job reads them.
    """
    arrays: list[pickle.PickleBuffer] = []
    if mapped:
        stream = pickle.dumps(value, pickle.HIGHEST_PROTOCOL, buffer_callback=arrays.append)
        value = _Mapped(stream, [array.raw().nbytes for array in arrays])
    with atomic_path(path) as partial, partial.open("wb") as file:
        pickle.dump(value, file, pickle.HIGHEST_PROTOCOL)
        file.write(_code_checksum())
        for array in arrays:
            file.write(bytes(-file.tell() % _ALIGNMENT))
            file.write(array.raw())


def read_pickle(path: str | Path) -> Any:
    with Path(path).open("rb") as file:
        try:
            value = pickle.load(file)
            checksum = file.read(len(_code_checksum()))
            if isinstance(value, _Mapped):
                value = pickle.loads(value.stream, buffers=_mapped_arrays(file, value.sizes))
        except MemoryError:
            raise
        except Exception as error:  # A moved class or a newer pandas can raise anything.
            raise InputError(f"{path} is damaged, or from another version of the software. {REBUILD}") from error
    if checksum != _code_checksum():
        stale_pickles.append(Path(path))
    return value


def _mapped_arrays(file: BinaryIO, sizes: list[int]) -> Iterator[memoryview]:
    content = memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY))
    end = file.tell()
    for size in sizes:
        end += -end % _ALIGNMENT + size
        if end > len(content):
            raise EOFError
        yield content[end - size : end]


@cache
def _code_checksum() -> bytes:
    """Return a checksum of the source, as an update from git keeps the version number."""
    sources = sorted(Path(__file__).parents[1].rglob("*.py"))
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).digest()
