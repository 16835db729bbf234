"""Stores a recording as one Parquet file.

Samples are stored in single precision, which exceeds the resolution of any body-worn sensor.
"""

import json
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import parquet

from gait_platform.signals import Recording
from gait_platform.signals.origin import Origin
from gait_platform.signals.recording import CHANNELS

_AXES = ("up", "right", "forward")
_BATCH_ROWS = 2**17


def write_recording(path: Path, recording: Recording) -> None:
    """Writes a recording, and rounds its samples in place so that they match the stored ones."""
    about = {
        "rate_hz": recording.rate_hz,
        "has_gravity": bool(recording.has_gravity),
        "mounting": recording.mounting.tolist(),
    }
    notes = {"recording": json.dumps(about), "origin": json.dumps(vars(recording.origin))}
    schema = _rounded(recording, slice(0)).schema.with_metadata(notes)
    with parquet.ParquetWriter(
        path,
        schema,
        use_dictionary=False,
        write_statistics=False,
        compression="none",  # noise does not compress
        column_encoding={"tick": "DELTA_BINARY_PACKED"},
    ) as file:
        for first in range(0, len(recording), _BATCH_ROWS):
            file.write_table(_rounded(recording, slice(first, first + _BATCH_ROWS)))


def _rounded(recording: Recording, rows: slice) -> pa.Table:
    columns = {"tick": recording.ticks[rows]}
    for kind, values in recording.channels.items():
        values[rows] = single = values[rows].astype(np.float32)
        names = range(1, values.shape[1] + 1) if kind == "force" else _AXES
        columns |= {f"{kind}_{name}": axis for name, axis in zip(names, single.T, strict=True)}
    # A non-nullable column is written in half the time.
    fields = [pa.field(name, pa.from_numpy_dtype(c.dtype), False) for name, c in columns.items()]
    return pa.table(columns, pa.schema(fields))


def read_stored_recording(path: Path) -> Recording:
    with parquet.ParquetFile(path) as file:
        table = file.read()
    about = json.loads(table.schema.metadata[b"recording"])
    channels = {
        kind: np.column_stack([table[name].to_numpy() for name in names])
        for kind in CHANNELS
        if (names := [name for name in table.column_names if name.startswith(kind)])
    }
    about["mounting"] = np.array(about["mounting"])
    origin = json.loads(table.schema.metadata.get(b"origin", "{}"))  # older files have none
    about["origin"] = Origin(**origin | {"marks": tuple(map(tuple, origin.get("marks", ())))})
    return Recording(ticks=table["tick"].to_numpy(), **channels | about)
