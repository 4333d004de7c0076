"""The packages that only some formats need."""

import importlib
from types import ModuleType

from acprice.errors import InputError


def needed(module: str, origin: object) -> ModuleType:
    """The extra that installs it has its package's name."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise InputError(
            f"{origin}: reading it needs {package}, which acprice's extra {package!r} installs: {error}"
        ) from None
