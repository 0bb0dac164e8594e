"""Progress bars that appear only when work turns out to be long.

They show in a terminal or a notebook, and never in a pipe or a log. Setting TQDM_DISABLE=1 before
the import keeps them away altogether.
"""

import sys
from collections.abc import Iterable, Iterator
from typing import Any, TypeVar

from tqdm import tqdm

Item = TypeVar("Item")

DELAY = 2.0  # seconds of silence before a bar appears


def progress(items: Iterable[Item], label: str, total: int | None = None) -> Iterator[Item]:
    """Yield the items, and count them on a bar."""
    yield from tqdm(items, desc=label, total=total, **_settings())


def counter(label: str, total: int) -> "tqdm[Any]":
    """Return a bar to use in a ``with`` block, and to advance with ``update()``."""
    return tqdm(desc=label, total=total, **_settings())


def _settings() -> dict[str, Any]:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    watched = hasattr(shell, "kernel") or (sys.stderr is not None and sys.stderr.isatty())
    # To pass disable=False would overrule TQDM_DISABLE.
    return {"delay": DELAY, "leave": False} | ({} if watched else {"disable": True})
