"""Optional dependencies, imported when they are first used."""

import importlib
from types import ModuleType


def require(module_name: str, extra: str) -> ModuleType:
    """Import a module that the extra `extra` brings, or say how to install it."""
    try:
        return importlib.import_module(module_name)
    except ImportError as error:
        raise ImportError(
            f"this needs {module_name.partition('.')[0]}, which cannot be imported ({error}). "
            f'Install it from the folder of fpde\'s source with: pip install ".[{extra}]"',
            name=module_name,
        ) from error
