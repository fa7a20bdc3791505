"""Opening an exported folder again."""

import zipfile
from pathlib import Path

from ..messages import InputError, Notice
from ..readers.document import ARCHIVE, read_document
from ..results import Analysis, Comparison, PlotData
from ..settings import Settings
from .archive import read_archive
from .writing import checksum

_NOT_SUMMARY = {"format_version", "version", "settings", "inputs", "warnings", "data_sha256"}


def reopen(path: Path) -> Analysis | Comparison:
    document, folder = read_document(path), path if path.is_dir() else path.parent
    try:
        if checksum(folder / ARCHIVE) != document["data_sha256"]:
            raise ValueError(f"{ARCHIVE} is not the one that was saved")
        sources, tables, arrays = read_archive(folder / ARCHIVE)
        settings = Settings(**document["settings"])
        warnings = tuple(Notice(**own) for own in document["warnings"])
        if "conditions" in document:
            conditions = {
                own["name"]: _condition(folder, own["folder"]) for own in document["conditions"]
            }
            return Comparison(settings, conditions, tables["comparison"], warnings)
        summary = {key: value for key, value in document.items() if key not in _NOT_SUMMARY}
        if missing := {"units", "ndim", "dt", "left_out"} - summary.keys():
            raise KeyError(min(missing))
        segments, populations = tables.pop("segments"), tables.pop("populations", None)
    except (OSError, ValueError, KeyError, TypeError, zipfile.BadZipFile) as error:
        reason = f"{ARCHIVE} is missing" if isinstance(error, FileNotFoundError) else error
        raise InputError(
            f"The results in {folder} are damaged or incomplete ({reason}). Copy the whole "
            "folder again, or run the analysis again."
        ) from None
    return Analysis(
        settings,
        sources,
        segments,
        populations,
        tables,
        summary,
        warnings,
        PlotData.from_flattened(arrays),
    )


def _condition(folder: Path, name: str) -> Analysis:
    own = folder / "conditions" / Path(name).name
    if "conditions" in read_document(own) or not isinstance(found := reopen(own), Analysis):
        raise ValueError(f"{name} is not a fit")
    return found
