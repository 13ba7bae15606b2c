"""Fetches the parts of numba that it does not promise to keep, so that a release which drops one
gives plain advice, and not a traceback from deep in a compile.
"""

from importlib.metadata import version
from pkgutil import resolve_name
from typing import Any


def internal(name: str) -> Any:
    """`name` is written as "module:attribute.attribute"."""
    try:
        return resolve_name(name)
    except (ImportError, AttributeError) as error:
        raise ImportError(
            f"numba {version('numba')} lacks {name.replace(':', '.')}, which nucleid needs: "
            "upgrade nucleid, or install the numba that it was tested with, 0.66 to 0.68"
        ) from error
