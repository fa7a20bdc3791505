"""Opening an exported folder again."""

from pathlib import Path

from ..findings import Study
from ..readers.document import folder_of, read_document
from ..readers.saved import explaining_damage, read_analysis, read_archive
from ..readers.saved_notices import restore_notices
from ..results import Analysis, Comparison
from ..settings import Settings


def reopen(path: Path) -> Analysis | Comparison:
    """Return the result saved in a folder, given the folder or its result.json."""
    document = read_document(path)
    folder = folder_of(path)
    if "conditions" not in document:
        return read_analysis(path)
    with explaining_damage(folder):
        tables = read_archive(folder, document["data_sha256"]).tables
        settings = Settings(**document["settings"])
        warnings = restore_notices(document["warnings"])
        fits = {c["name"]: _read_condition(folder, c["folder"]) for c in document["conditions"]}
        cells = tables.get("cells")
        version = str(document["version"])
        study = Study.model_validate(document.get("study", {}))
        return Comparison(
            settings,
            fits,
            tables["comparison"],
            warnings,
            cells,
            version,
            by_condition=tables.get("conditions"),
            _study=study,
        )


def _read_condition(folder: Path, name: str) -> Analysis:
    """Read one condition's fit. Only the last part of ``name`` is used, to stay in the folder."""
    subfolder = folder / "conditions" / Path(name).name
    if "conditions" in read_document(subfolder):
        raise ValueError(f"{name} is not a fit")
    return read_analysis(subfolder)
