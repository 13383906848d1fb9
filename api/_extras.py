"""Packages that only an extra installs."""

from typing import Any


class MissingExtraError(ImportError, ValueError):
    """A ValueError too, so that the command line shows it as one line."""


def import_neo() -> Any:
    try:
        import neo
    except ImportError:
        raise MissingExtraError('this needs Neo: run pip install ".[neo]" in the folder of voltplast') from None
    return neo
