"""The first stage: a subject-day's files become recordings in the lake."""

from typing import Any

import numpy as np
import pandas as pd

from gait_platform.errors import RecordingError
from gait_platform.pipeline.partition import Partition
from gait_platform.readers.ingest import Ingested
from gait_platform.segments.trial import SegmentedTrial
from gait_platform.store.signal_files import read_stored_recording, write_recording
from gait_platform.study.recordings import TrialFiles

_LONGEST_DAY_S = 25 * 3600 + 1  # when the clocks go back


def segmented_trials(partition: Partition) -> list[SegmentedTrial]:
    """From the lake if they are there, and else from the study's files."""
    entry = partition.entry("recordings")
    if not entry.exists():
        return _ingest(partition)
    day = []
    for number, trial in enumerate(partition.trials):
        paths = {sensor: entry.folder / _file_name(number, sensor) for sensor in trial.files}
        stored = {sensor: read_stored_recording(p) for sensor, p in paths.items() if p.exists()}
        day.append(SegmentedTrial(stored, trial.is_reference))
    return day


def ingest_dated(files: TrialFiles, sensor: str) -> Ingested:
    ingested = files.ingest(sensor)
    if not files.trial.day:
        files.days()  # says why there is no date
    if ingested.recording.end_s > _LONGEST_DAY_S:
        ingested.warnings.append(
            "it runs for over a day, and all of it counts for the one `day` given. Leave `day` "
            "empty to have it split at midnight."
        )
    return ingested


def _ingest(partition: Partition) -> list[SegmentedTrial]:
    day, rows = [], []
    key: dict[str, Any] = {
        "study": partition.config.name,
        "subject": partition.subject,
        "day": partition.day,
    }
    with partition.entry("recordings").writing() as draft:
        for number, trial in enumerate(partition.trials):
            files, recordings = TrialFiles(partition.folder, partition.config, trial), {}
            for sensor, file in trial.files.items():
                row = key | {"trial": trial.name, "sensor": sensor, "file": file}
                try:
                    ingested = ingest_dated(files, sensor)
                except RecordingError as error:
                    rows.append(row | {"status": "refused", "problem": str(error)})
                    continue
                path = draft.folder / _file_name(number, sensor)
                write_recording(path, ingested.recording)
                recordings[sensor] = ingested.recording
                rows.append(row | _described(ingested) | {"started_at": files.started_at(sensor)})
            day.append(SegmentedTrial(recordings, trial.is_reference))
        draft.write("recordings", pd.DataFrame(rows))
        seconds = [max((len(r) / r.rate_hz for r in t.recordings.values()), default=0) for t in day]
        draft.summary.update(
            rows=len(rows),
            minutes=round(sum(seconds) / 60, 1),
            refused=[[r["file"], r["problem"]] for r in rows if r["status"] == "refused"],
            warnings=sum(row["status"] == "warning" for row in rows),
        )
    return day


def _file_name(number: int, sensor: str) -> str:
    return f"signal_{number}_{sensor}.parquet"


def _described(ingested: Ingested) -> dict[str, Any]:
    recording = ingested.recording
    ticks, rate_hz = recording.ticks, recording.rate_hz
    return {
        "format": ingested.format,
        "status": "warning" if ingested.warnings else "ok",
        "problem": " ".join(ingested.warnings) or None,
        "rate_hz": rate_hz,
        "duration_s": len(ticks) / rate_hz,
        "samples": ingested.samples,
        "bridged_samples": ingested.bridged_samples,
        "gaps": np.count_nonzero(np.diff(ticks) > 1),
        "gap_s": (ticks[-1] - ticks[0] + 1 - len(ticks)) / rate_hz,
        "clipped_pct": 100 * ingested.clipped_share,
        "has_gravity": None if recording.acc is None else bool(recording.has_gravity),
        "up_axis": ingested.up_axis,
        "forward_axis": ingested.forward_axis,
        "axes_source": ingested.axes_source,
    }
