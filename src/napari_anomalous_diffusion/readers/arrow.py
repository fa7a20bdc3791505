"""Tables in Parquet and Feather files, read with pyarrow."""

from typing import Any

from ..messages import InputError
from ..progress import Progress
from ..settings import Settings
from ..tracks.tracks import require_size
from .binary.limits import Budget, explaining_damage
from .reader import Reader, TrackFile
from .tables.table import Table, table_of_frame

_PARQUET = b"PAR1"
_FEATHER = b"ARROW1"
_ROWS_AT_ONCE = 100_000  # So that the limits are checked, and the user can cancel, on the way.


def _batches(file: TrackFile, stream: Any) -> tuple[Any, Any]:
    """Return the schema of an open file, and an iterator over its batches of rows."""
    from pyarrow import ipc, parquet

    if file.head.startswith(_PARQUET):
        opened = parquet.ParquetFile(stream)
        require_size(opened.metadata.num_rows, file.path.name)
        return opened.schema_arrow, opened.iter_batches(_ROWS_AT_ONCE)
    opened = ipc.open_file(stream)
    return opened.schema, map(opened.get_batch, range(opened.num_record_batches))


def _read(file: TrackFile, settings: Settings, progress: Progress) -> list[Table]:
    name = file.path.name
    try:
        import pyarrow
    except ImportError:
        raise InputError(
            f"{name} is a Parquet or Feather file, which needs pyarrow. Install it with "
            'pip install "napari-anomalous-diffusion[parquet]", or save the table as CSV.'
        ) from None
    budget = Budget(name, progress)
    kept = []
    n_rows = 0
    with file.path.open("rb") as stream, explaining_damage(name):
        try:
            schema, batches = _batches(file, stream)
            for batch in batches:
                budget.spend(batch.nbytes)
                require_size(n_rows := n_rows + batch.num_rows, name)
                batch.validate(full=True)
                kept.append(batch)
            frame = pyarrow.Table.from_batches(kept, schema).to_pandas()
        except pyarrow.ArrowException as error:
            raise ValueError(str(error)) from None
    if not n_rows:
        raise InputError(f"{name} has a header but no data. Export the tracks again.")
    return [table_of_frame(frame, name)]


READER = Reader(
    "Parquet, Feather",
    lambda file: file.head.startswith((_PARQUET + b"\x15", _FEATHER + b"\0\0")),
    _read,
    has_columns=True,
)
