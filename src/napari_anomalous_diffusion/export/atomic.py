"""Writing so that a reader sees all of the new result or none, and no old result is lost."""

import os
import shutil
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..messages import InputError

FileLister = Callable[[Path], list[Path]]


class AlreadyExists(InputError):
    """Writing would replace something, and the user has not agreed to that."""


def _hidden_beside(path: Path) -> Path:
    """Return an unused name in the same folder, from where a rename is atomic."""
    return path.with_name(f".{uuid.uuid4().hex[:8]}.partial{path.suffix}")


@contextmanager
def _explaining_failure(target: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot write to {target}: {error.strerror or error}. Choose another place, or "
            "free some space. Nothing was changed."
        ) from None


@contextmanager
def new_file(path: Path, *, overwrite: bool) -> Iterator[Path]:
    """Give a scratch path to write to, which becomes ``path`` if no error is raised."""
    with _explaining_failure(path):
        if path.exists() and not overwrite:
            raise AlreadyExists(f"{path} exists. Choose another name, or replace it (--overwrite).")
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = _hidden_beside(path)
        try:
            yield draft
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


def require_free(folder: Path, replaced: FileLister, *, overwrite: bool) -> None:
    """Raise unless results may be written to a folder. Call it before long work, to fail early.

    ``replaced(folder)`` lists the files that writing would replace.
    """
    with _explaining_failure(folder):
        nearest = next(place for place in (folder, *folder.absolute().parents) if place.exists())
        if not nearest.is_dir():
            raise NotADirectoryError(0, f"{nearest.name} is a file, not a folder")
        if not os.access(nearest, os.W_OK):
            raise PermissionError(0, "permission denied")
        if not overwrite and (taken := replaced(folder)):
            raise AlreadyExists(
                f"{folder} already holds results ({taken[0].name}). Choose another folder, or "
                "replace them (--overwrite)."
            )


@contextmanager
def new_folder(folder: Path, replaced: FileLister, *, overwrite: bool) -> Iterator[Path]:
    """Give a scratch folder, whose contents move to ``folder`` if no error is raised.

    They take the place of the files that ``replaced(folder)`` lists. Others are left alone.
    """
    require_free(folder, replaced, overwrite=overwrite)
    with _explaining_failure(folder):
        folder = folder.absolute()
        folder.parent.mkdir(parents=True, exist_ok=True)
        draft = _hidden_beside(folder / "draft" if folder.exists() else folder)
        draft.mkdir()
        try:
            yield draft
            if draft.parent != folder and not folder.exists():
                draft.rename(folder)
            else:
                require_free(folder, replaced, overwrite=overwrite)
                _swap(draft, folder, replaced(folder))
        finally:
            shutil.rmtree(draft, ignore_errors=True)


def _remove_if_empty(folders: set[Path], root: Path) -> None:
    """Remove those of some folders, and of their parents below ``root``, that hold nothing."""
    below = {
        each for folder in folders for each in (folder, *folder.parents) if root in each.parents
    }
    for folder in sorted(below, reverse=True):
        with suppress(OSError):
            folder.rmdir()


def _swap(draft: Path, folder: Path, old: list[Path]) -> None:
    """Move the ``old`` files out of a folder and the draft's in. Undo it all if one move fails."""
    aside = _hidden_beside(folder / "old")
    aside.mkdir()
    new = [path.relative_to(draft) for path in draft.rglob("*") if path.is_file()]

    def is_index(path: Path) -> tuple[bool, int]:
        return path.suffix == ".json", -len(path.parts)

    # The index leaves first and arrives last, so a mixed folder never looks complete.
    leaving = sorted((path.absolute() for path in old), key=is_index, reverse=True)
    moves = [(path, aside / str(number)) for number, path in enumerate(leaving)]
    moves += [(draft / name, folder / name) for name in sorted(new, key=is_index)]
    done = []
    try:
        for source, target in moves:
            if target.exists():
                raise FileExistsError(0, f"it has a {target.name} that is not an earlier result's")
            target.parent.mkdir(parents=True, exist_ok=True)
            source.rename(target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            target.rename(source)
        aside.rmdir()
        _remove_if_empty({target.parent for _, target in done}, folder)
        raise
    shutil.rmtree(aside)
    _remove_if_empty({path.parent for path in leaving}, folder)
