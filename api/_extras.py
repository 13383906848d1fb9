"""Packages that only an extra installs."""

import importlib
from typing import Any


class MissingExtraError(ImportError, ValueError):
    """A ValueError too, so that the command line shows it as one line."""


def import_extra(module: str, extra: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise MissingExtraError(
            f'this needs {module}, from the extra {extra}: run pip install ".[{extra}]" in the folder of voltplast'
        ) from None


def import_neo() -> Any:
    return import_extra("neo", "neo")
