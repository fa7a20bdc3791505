"""Telling which members of a zip file are track files, and which of them the user wants."""

import re
from pathlib import PurePosixPath
from typing import TypeAlias
from zipfile import ZIP_DEFLATED, ZIP_STORED, ZipFile, ZipInfo

from ..messages import InputError
from .document import DOCUMENT
from .workbook import ALL_SHEETS, SheetNeeded

Members: TypeAlias = dict[str, list[ZipInfo]]

# What operating systems and Excel leave among a user's files.
_CLUTTER = re.compile(r"(?i)(^|/)(__MACOSX/|\._|~\$|(\.DS_Store|Thumbs\.db|desktop\.ini)$)")
# What is sent along with tracks: notes, pictures, movies and scripts.
_COMPANIONS = re.compile(
    r"(?i)(^|/)(\.|readme|licen[cs]e|copying)[^/]*$"
    r"|\.(md|rst|pdf|docx?|pptx?|rtf|html?|log|json|ya?ml|toml|ini|png|jpe?g|gif|svg|tiff?|avi|mp4"
    r"|nd2|czi|lif|roi|fig|py|ipynb|m|r|ijm)$"
)
# A folder with one of these files is one recording: a zarr store such as geff, or a saved result.
_FOLDER_MARKS = {".zgroup", ".zattrs", "zarr.json", DOCUMENT}
_MOST_MEMBERS = 100_000  # Each takes a file on disk, however small it is.
_MOST_NAMED = 20  # In a message; a dialog lists them all.
_HEAD_BYTES = 1 << 14
_LEAST_DIGITS = 0.1  # The share of digits among the characters is higher in any table of tracks.
_ENCRYPTED = 0x1  # The flag of a member that needs a password.


def _name_of(info: ZipInfo) -> str:
    """Return a member's path with forward slashes, which some Windows programs do not write."""
    return info.filename.replace("\\", "/").removeprefix("./")


def is_document(names: list[str]) -> bool:
    """Tell from its members' names whether a zip is a format of its own: Office, ODF or npz."""
    is_npz = bool(names) and all(name.endswith(".npy") for name in names)
    return is_npz or "[Content_Types].xml" in names or {"mimetype", "content.xml"} <= set(names)


def list_members(archive: ZipFile, source: str) -> Members:
    """Return the entries of each file by its name, and of each folder that is one recording.

    The name of such a folder ends with a slash, or is empty if it is the whole archive.
    """
    infos = [info for info in archive.infolist() if not _name_of(info).endswith("/")]
    infos = [info for info in infos if _name_of(info) and not _CLUTTER.search(_name_of(info))]
    if not infos:
        raise InputError(f"{source} is empty. Pack the track files again.")
    if len(infos) > _MOST_MEMBERS:
        raise InputError(
            f"{source} holds over {_MOST_MEMBERS:,} files, the limit. Unpack it yourself, and "
            "open the track files inside."
        )
    if any(info.flag_bits & _ENCRYPTED for info in infos):
        raise InputError(
            f"{source} is encrypted. Unpack it with its password, and open the files inside."
        )
    splits = (_name_of(info).rpartition("/") for info in infos)
    folders = {folder + slash for folder, slash, last in splits if last in _FOLDER_MARKS}
    members: Members = {}
    for info in infos:
        name = _name_of(info)
        above = (name[: slash.end()] for slash in re.finditer("^|/", name))
        member = next((folder for folder in above if folder in folders), name)
        if member == name and member in members:
            raise InputError(f"{source} holds two files named {name}. Pack the files again.")
        members.setdefault(member, []).append(info)
    return dict(sorted(members.items()))


def path_within(member: str, info: ZipInfo, source: str) -> PurePosixPath:
    """Return the place of an entry in the folder ``member``; an empty path for a single file.

    A store is read by the names of its parts, so those are kept, but none may lead out of it.
    """
    inner = _name_of(info).removeprefix(member)
    if inner and any(not part.strip(". ") or ":" in part for part in inner.split("/")):
        raise InputError(
            f"{source} holds a file named {info.filename[:80]!r}, which leads out of its folder, "
            "so it was not unpacked. Pack the folder again."
        )
    return PurePosixPath(inner)


def _is_companion(archive: ZipFile, member: str, info: ZipInfo) -> bool:
    """Tell whether a member holds no tracks: by its name, or by being text with few digits."""
    if member.endswith("/"):
        return False
    if member.lower().endswith(".txt") and info.compress_type in (ZIP_STORED, ZIP_DEFLATED):
        with archive.open(info) as stream:
            text = re.sub(rb"[\s\0]", b"", stream.read(_HEAD_BYTES))
        if len(re.findall(rb"\d", text)) <= _LEAST_DIGITS * len(text):
            return True
    return bool(_COMPANIONS.search(member))


def choose_members(
    archive: ZipFile, members: Members, choice: str | None, source: str
) -> list[tuple[str, str, str | None]]:
    """Return for each member to read its key, its label, and the choice of sheet within it.

    ``choice`` is the name of a member, "all", or "member/sheet". If there is only one track file,
    its label is empty and any other choice is passed on to it.
    """
    offered = [m for m, infos in members.items() if not _is_companion(archive, m, infos[0])]
    offered = offered or list(members)
    labels = {member: member.rstrip("/") for member in members}
    wanted = (choice or "").strip().replace("\\", "/")
    for matches in (
        lambda label: label == wanted,
        lambda label: label.casefold() == wanted.casefold(),
        lambda label: label.rpartition("/")[2].casefold() == wanted.casefold(),
        lambda label: wanted.startswith(label + "/"),
    ):
        if wanted and len(named := [m for m, label in labels.items() if matches(label)]) == 1:
            label = labels[named[0]]
            sheet = wanted[len(label) + 1 :] if wanted.startswith(label + "/") else None
            return [(named[0], "" if offered == named else label, sheet)]
    if len(offered) == 1:
        return [(offered[0], "", choice)]
    if choice == ALL_SHEETS:
        return [(member, labels[member], ALL_SHEETS) for member in offered]
    names = [labels[member] for member in offered]
    shown = ", ".join(names[:_MOST_NAMED]) + (" and so on" if len(names) > _MOST_NAMED else "")
    problem = "holds several files" if choice is None else f"holds no file {choice!r}"
    raise SheetNeeded(f"{source} {problem}.", names, shown)
