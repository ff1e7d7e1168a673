"""Care with users' files: no output replaces an input, and no warning is given twice."""

import contextlib
import logging
from collections.abc import Iterator
from pathlib import Path

from cpsched.errors import InputError


@contextlib.contextmanager
def already_warned() -> Iterator[None]:
    """Keep quiet while files are read for the second time."""
    logger = logging.getLogger("cpsched")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        yield
    finally:
        logger.setLevel(level)


def refuse_overwriting(output: Path, *inputs: Path | None) -> None:
    """Raise ``InputError`` if ``output`` is the same file as any of ``inputs``."""
    if any(path and output.exists() and path.exists() and output.samefile(path) for path in inputs):
        raise InputError(
            f"{output}: this is one of the inputs. Choose another place for the output."
        )
