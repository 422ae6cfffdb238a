"""This module logs a job, and turns its failures into messages."""

import gc
import logging
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from threadpoolctl import threadpool_limits

from pypsa_v2g.errors import UserError
from pypsa_v2g.runtime import files
from pypsa_v2g.runtime.disk import is_disk_fault, write_error
from pypsa_v2g.runtime.relay import RelayFormatter, is_relayed
from pypsa_v2g.runtime.runs import folder_in_use


class _LogFile(logging.FileHandler):
    """On a full disk the job goes on without its log, and fails with a clear message when it writes a result."""

    def handleError(self, record: logging.LogRecord) -> None:
        if not isinstance(sys.exception(), OSError):
            super().handleError(record)

    def close(self) -> None:
        with suppress(OSError):
            super().close()


@contextmanager
def job(log_file: str, label: str, threads: int = 1) -> Iterator[None]:
    """Log everything to `log_file`, and our own messages to the terminal too. A UserError ends without a traceback."""
    try:
        log = _LogFile(log_file, mode="w", encoding="utf-8")
    except OSError as error:
        sys.exit(f"[{label}] Error: {write_error(log_file, error)}")
    logging.basicConfig(handlers=[log], level=logging.INFO, format="%(asctime)s %(name)s %(message)s", force=True)
    logging.captureWarnings(True)
    warnings.filterwarnings("ignore", message="pandas infers the `str` dtype")
    terminal = logging.StreamHandler()
    plain = logging.Formatter("[%(label)s] %(message)s", defaults={"label": label})
    terminal.setFormatter(RelayFormatter(label, log_file) if is_relayed() else plain)
    logger = logging.getLogger("pypsa_v2g")
    logger.addHandler(terminal)
    files.stale_pickles.clear()
    _keep_pypsa_offline()
    # Collecting among the imported libraries would cost each job almost a second.
    gc.freeze()
    gc.enable()
    try:
        with folder_in_use(), threadpool_limits(threads):
            yield
    except UserError as error:
        logger.error("Error: %s", error)
        sys.exit(1)
    except KeyboardInterrupt:
        logger.error("Interrupted. The same command carries on from here.")
        sys.exit(130)
    except Exception as error:
        logging.exception("Unexpected failure")
        if (cause := _likely_cause(error, log_file)) is None:
            raise
        logger.error("Error: %s", cause)
        sys.exit(1)
    finally:
        logger.removeHandler(terminal)


def _keep_pypsa_offline() -> None:
    """Keep PyPSA from asking GitHub for updates, with no timeout, when it reads a network. It need not be loaded."""
    os.environ["PYPSA_GENERAL__ALLOW_NETWORK_REQUESTS"] = "false"
    if pypsa := sys.modules.get("pypsa"):
        pypsa.options.general.allow_network_requests = False


def _likely_cause(error: Exception, log_file: str) -> str | None:
    if isinstance(error, OSError) and is_disk_fault(error):
        return str(write_error(error.filename or "a temporary file", error))
    if isinstance(error, MemoryError):
        return "The memory ran out. Run fewer jobs at once (--cores 1), or shrink the job as docs/faults.md says."
    if files.stale_pickles:
        return (
            f"The job failed after reading {files.stale_pickles[0]}, which another version of pypsa-v2g wrote. "
            f"{files.REBUILD} The details are in {log_file}."
        )
    return None
