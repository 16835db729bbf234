"""Reads APDM Opal HDF5: /Sensors/<id>/ from format version 5 on, and /<id>/Calibrated/ before."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import numpy as np

from gait_platform.errors import RecordingError
from gait_platform.readers import limits
from gait_platform.readers.source import Source
from gait_platform.readers.spec import UNITS, SensorSpec
from gait_platform.readers.stream import Chunk, Stream

NAME = "APDM HDF5"
IS_BINARY = True
_ROWS = 500_000
_DATASETS = {
    "acc": (("Accelerometer", "Calibrated/Accelerometers"), 1.0),
    "gyr": (("Gyroscope", "Calibrated/Gyroscopes"), UNITS["rad/s"]),
}


def recognises(source: Source) -> bool:
    return source.head.startswith(b"\x89HDF")


def streams(source: Source, spec: SensorSpec) -> list[Stream]:
    found = []
    with _open(source) as file:
        for key, group in file.get("Sensors", file).items():
            if hasattr(group, "keys") and "Time" in group:
                attributes = {
                    **group.attrs,
                    **(group["Configuration"].attrs if "Configuration" in group else {}),
                }
                rate = attributes.get("Sample Rate", attributes.get("SampleRate"))
                label = _text(attributes.get("Label 0", "")) or _old_label(file, key)
                rate_hz = float(np.ravel(rate)[0]) if rate is not None else None
                chunks = partial(_chunks, source, group.name)
                found.append(Stream(label, chunks, rate_hz, "utc", _utc_offset_s(attributes)))
    if not found:
        raise RecordingError("this HDF5 file is not laid out as APDM's are. Export it as CSV.")
    return found


def _utc_offset_s(attributes: dict[str, Any]) -> float | None:
    with suppress(LookupError, ValueError):
        hours = float(_text(attributes["Timezone Offset"]))
        return 3600 * hours if abs(hours) <= 14 else None
    return None


def _chunks(source: Source, name: str) -> Iterator[Chunk]:
    with _open(source) as file:
        group = file[name]
        time = group["Time"]
        limits.check_size(8 * len(time), file.id.get_filesize())
        data = {
            kind: (group[path], factor)
            for kind, (paths, factor) in _DATASETS.items()
            for path in paths
            if path in group and group[path].shape == (len(time), 3)
        }
        for first in range(0, len(time) if data else 0, _ROWS):
            rows = slice(first, first + _ROWS)
            channels = {kind: values[rows].astype(float) * k for kind, (values, k) in data.items()}
            yield Chunk(channels, np.ravel(time[rows]) * 1e-6)


@contextmanager
def _open(source: Source) -> Iterator[Any]:
    import h5py  # slow to import, and seldom needed

    with source.seekable() as handle:
        try:
            with h5py.File(handle) as file:
                yield file
        except (
            OSError,
            ValueError,
            TypeError,
            RuntimeError,
            LookupError,
            OverflowError,
            AttributeError,
        ):
            raise RecordingError("the HDF5 file is corrupt. Copy it again.") from None


def _old_label(file: Any, key: str) -> str:
    cases, labels = (
        np.ravel(file.attrs.get(name, [])) for name in ("CaseIdList", "MonitorLabelList")
    )
    return dict(zip(map(_text, cases), map(_text, labels), strict=False)).get(key) or key


def _text(value: Any) -> str:
    value = np.ravel(value)[0]
    text = value.decode(errors="replace") if isinstance(value, bytes) else str(value)
    return text.partition("\0")[0].strip()  # a fixed-length field may hold leftovers past its end
