"""Writing so that a reader sees all of the new result or none, and no old result is lost."""

import errno
import os
import re
import shutil
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..messages import Cure, InputError
from .paths import SHORTEN, is_too_long, require_short, require_valid

FileLister = Callable[[Path], list[Path]]
_DRAFT = re.compile(r"\.~[0-9a-f]{6}|\.[0-9a-f]{8}\.partial")  # Today's, and those of 0.1.0.
_LONGEST_TABLE = "estimation_error.csv"  # A folder with no room for it is refused before the fit.
_RETRY_SECONDS = (0.05, 0.2, 0.5)  # Virus scanners hold a new file for a moment.


class AlreadyExists(InputError):
    """Writing would replace something, and the user has not agreed to that."""


class InUse(InputError):
    """A file cannot be replaced, as on Windows while Excel has it open."""


def _in_use(path: Path, error: OSError) -> InUse:
    return InUse(
        f"Cannot replace {path} ({error.strerror or error}), so it was left as it was. If it is "
        "open in another program, such as Excel, close it and try again."
    )


def _hidden_beside(path: Path, suffix: str = "") -> Path:
    """Return an unused name in the same folder, from where a rename is atomic.

    It is short, as it counts towards Windows' limit on the length of a path.
    """
    return path.with_name(f".~{uuid.uuid4().hex[:6]}{suffix}")


def remove_drafts(folder: Path) -> None:
    """Remove the scratch folders that interrupted writing left directly in a folder."""
    for path in folder.glob(".*"):
        if _DRAFT.fullmatch(path.name):
            shutil.rmtree(path, ignore_errors=True)


@contextmanager
def _explaining_failure(target: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = error.strerror or error
        cure = "Choose another place, or free some space."
        # Windows reports a path that is too long as one that does not exist.
        if error.errno == errno.ENAMETOOLONG or is_too_long(Path(str(error.filename or target))):
            cause = "a path in it would be too long"
            cure = SHORTEN
        raise InputError(
            f"Cannot write to {target}: {cause}. {cure} Nothing was changed."
        ) from None


def _move(move: Callable[[Path], Path], target: Path, shown: Path) -> None:
    """Call a path's ``rename`` or ``replace``, patiently. If that is refused, blame ``shown``."""
    for seconds in _RETRY_SECONDS:
        with suppress(PermissionError):
            move(target)
            return
        time.sleep(seconds)
    try:
        move(target)
    except PermissionError as error:
        raise _in_use(shown, error) from None


def _require_closed(paths: list[Path]) -> None:
    """Raise if another program has locked one of some files."""
    for path in paths:
        try:
            # A file that is merely read-only can still be moved away.
            if os.access(path, os.R_OK | os.W_OK):
                path.open("r+b").close()
        except PermissionError as error:
            raise _in_use(path, error) from None


@contextmanager
def new_file(path: Path, *, overwrite: bool) -> Iterator[Path]:
    """Give a scratch path to write to, which becomes ``path`` if no error is raised."""
    require_valid(path)
    require_short(path, path)
    with _explaining_failure(path):
        if path.exists() and not overwrite:
            raise AlreadyExists(
                f"{path} exists.", Cure("Choose another name"), Cure("replace it", "overwrite")
            )
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = _hidden_beside(path, path.suffix)
        try:
            yield draft
            _move(draft.replace, path, path)
        finally:
            with suppress(OSError):
                draft.unlink()


def _draft_of(folder: Path) -> Path:
    """Return a scratch folder's path: inside a folder that exists, whose parent may be closed."""
    return _hidden_beside(folder.absolute() / "draft" if folder.exists() else folder.absolute())


def require_free(folder: Path, replaced: FileLister, *, overwrite: bool) -> None:
    """Raise unless results may be written to a folder. Call it before long work, to fail early.

    ``replaced(folder)`` lists the files that writing would replace.
    """
    require_valid(folder)
    with _explaining_failure(folder):
        require_short(folder, folder / _LONGEST_TABLE)
        require_short(folder, _draft_of(folder) / _LONGEST_TABLE)
        nearest = next(place for place in (folder, *folder.absolute().parents) if place.exists())
        if not nearest.is_dir():
            raise NotADirectoryError(0, f"{nearest.name} is a file, not a folder")
        if not os.access(nearest, os.W_OK):
            raise PermissionError(0, "permission denied")
        if (taken := replaced(folder)) and not overwrite:
            raise AlreadyExists(
                f"{folder} already holds results ({taken[0].name}).",
                Cure("Choose another folder"),
                Cure("replace them", "overwrite"),
            )
        _require_closed(taken)


@contextmanager
def new_folder(folder: Path, replaced: FileLister, *, overwrite: bool) -> Iterator[Path]:
    """Give a scratch folder, whose contents move to ``folder`` if no error is raised.

    They take the place of the files that ``replaced(folder)`` lists. Others are left alone.
    """
    require_free(folder, replaced, overwrite=overwrite)
    with _explaining_failure(folder):
        folder = folder.absolute()
        folder.parent.mkdir(parents=True, exist_ok=True)
        draft = _draft_of(folder)
        draft.mkdir()
        try:
            yield draft
            for path in draft.rglob("*"):
                require_short(folder, folder / path.relative_to(draft))
            if draft.parent != folder and not folder.exists():
                _move(draft.rename, folder, folder)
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


def _undo(moves: list[tuple[Path, Path]], aside: Path) -> None:
    """Take back some moves, and remove the folder ``aside`` to which the old files went."""
    try:
        for source, target in reversed(moves):
            _move(target.rename, source, target)
    except (OSError, InUse) as error:
        raise InputError(
            f"Writing failed, and the earlier result could not be put back: {error} Its missing "
            f"files are in {aside}."
        ) from None
    shutil.rmtree(aside, ignore_errors=True)


def _swap(draft: Path, folder: Path, old: list[Path]) -> None:
    """Move the ``old`` files out of a folder and the draft's in. Undo it all if one move fails."""
    aside = _hidden_beside(folder / "old")
    aside.mkdir()
    new = [path.relative_to(draft) for path in draft.rglob("*") if path.is_file()]

    def is_index(path: Path) -> tuple[bool, int]:
        return path.suffix == ".json", -len(path.parts)

    # The index leaves first and arrives last, so a mixed folder never looks complete.
    leaving = sorted((path.absolute() for path in old), key=is_index, reverse=True)
    moves = [(path, aside / f"{number}_{path.name}") for number, path in enumerate(leaving)]
    moves += [(draft / name, folder / name) for name in sorted(new, key=is_index)]
    done = []
    try:
        for source, target in moves:
            if target.exists():
                raise FileExistsError(0, f"it has a {target.name} that is not an earlier result's")
            target.parent.mkdir(parents=True, exist_ok=True)
            _move(source.rename, target, source if target.parent == aside else target)
            done.append((source, target))
    except BaseException:
        _undo(done, aside)
        _remove_if_empty({target.parent for _, target in done}, folder)
        raise
    # The new result is in place, so an old file that cannot be deleted is no failure.
    shutil.rmtree(aside, ignore_errors=True)
    _remove_if_empty({path.parent for path in leaving}, folder)
