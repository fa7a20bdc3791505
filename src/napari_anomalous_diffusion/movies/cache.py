"""Keeping what was found in movies in the user's cache folder, so that none is tracked twice.

The folder can be deleted at any time. ``ANOMDIFF_CACHE`` names another one.
"""

import hashlib
import os
import tempfile
import zipfile
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from platformdirs import user_cache_path

from .. import __version__
from ..arrays import Array

_MOST_BYTES = 2 << 30  # Beyond this, the entries that were used longest ago are deleted.


def _folder() -> Path:
    chosen = os.environ.get("ANOMDIFF_CACHE")
    return Path(chosen or user_cache_path("napari-anomalous-diffusion", appauthor=False)) / "movies"


def remembered(
    movies: Sequence[Path], recipe: Any, work: Callable[[], dict[str, Array]]
) -> dict[str, Array]:
    """Return the arrays that ``work`` gives, or gave for these files and this ``recipe``."""
    states = [(str(p.resolve()), p.stat().st_size, p.stat().st_mtime_ns) for p in movies]
    key = hashlib.sha256(ascii((states, recipe, __version__)).encode()).hexdigest()
    path = _folder() / f"{key}.npz"
    with suppress(OSError, ValueError, EOFError, zipfile.BadZipFile), np.load(path) as stored:
        arrays = dict(stored)
        with suppress(OSError):
            path.touch()
        return arrays
    arrays = work()
    # Where nothing can be written, the work is only done again.
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile(dir=path.parent, suffix=".npz", delete=False) as draft:
            np.savez(draft, **arrays)  # type: ignore[arg-type]
        os.replace(draft.name, path)
        _tidy(path.parent)
    return arrays


def _tidy(folder: Path) -> None:
    total = 0
    for path in sorted(folder.glob("*.npz"), key=lambda path: -path.stat().st_mtime):
        if (total := total + path.stat().st_size) > _MOST_BYTES:
            path.unlink()
