"""A recording as one Parquet file. Single precision is finer than any body-worn sensor."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import parquet

from gait_platform.signals import Recording
from gait_platform.signals.recording import CHANNELS

_AXES = ("up", "right", "forward")


def write_recording(path: Path, recording: Recording) -> Recording:
    """Returns it as it will read back, so that results never depend on which of the two is used."""
    columns = {"tick": recording.ticks}
    stored = {kind: values.astype(np.float32) for kind, values in recording.channels.items()}
    for kind, values in stored.items():
        names = range(1, values.shape[1] + 1) if kind == "force" else _AXES
        columns |= {f"{kind}_{name}": axis for name, axis in zip(names, values.T, strict=True)}
    about = {
        "rate_hz": recording.rate_hz,
        "has_gravity": bool(recording.has_gravity),
        "mounting": recording.mounting.tolist(),
    }
    parquet.write_table(
        pa.table(columns, metadata={"recording": json.dumps(about)}),
        path,
        use_dictionary=False,
        write_statistics=False,
        compression="none",  # noise does not compress
        column_encoding={"tick": "DELTA_BINARY_PACKED"},
    )
    return replace(recording, **{k: np.ascontiguousarray(v, float) for k, v in stored.items()})  # type: ignore[arg-type]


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
    return Recording(ticks=table["tick"].to_numpy(), **channels | about)
