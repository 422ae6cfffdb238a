"""Logging and failure of a job."""

import logging
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from threadpoolctl import threadpool_limits

from pypsa_v2g.errors import UserError


@contextmanager
def job(log_file: str, label: str, threads: int = 1) -> Iterator[None]:
    """Log everything to `log_file`, and our own messages to the terminal too. A UserError ends without a traceback."""
    logging.basicConfig(
        filename=log_file, filemode="w", level=logging.INFO, format="%(asctime)s %(name)s %(message)s", force=True
    )
    logging.captureWarnings(True)
    warnings.filterwarnings("ignore", message="pandas infers the `str` dtype")
    terminal = logging.StreamHandler()
    terminal.setFormatter(logging.Formatter("[%(label)s] %(message)s", defaults={"label": label}))
    logger = logging.getLogger("pypsa_v2g")
    logger.addHandler(terminal)
    try:
        with threadpool_limits(threads):
            yield
    except UserError as error:
        logger.error("Error: %s", error)
        sys.exit(1)
    except Exception:
        logging.exception("Unexpected failure")
        raise
    finally:
        logger.removeHandler(terminal)
