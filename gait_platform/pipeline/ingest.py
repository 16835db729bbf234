"""Runs the first stage, which reads a subject-day's files and stores them in the lake."""

import datetime as dt
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from gait_platform.errors import ReadError, RecordingError
from gait_platform.pipeline.digests import require_digests, unchanged
from gait_platform.pipeline.partition import CachedSignals, EarlierStance, Partition, source_of
from gait_platform.readers.ingest import Ingested
from gait_platform.segments.trial import SegmentedTrial
from gait_platform.signals import Recording
from gait_platform.signals.alignment import aligned
from gait_platform.signals.calibration import AccelerometerCalibration
from gait_platform.store.lake import DamagedError, Stored
from gait_platform.store.signal_files import read_stored_recording, write_recording
from gait_platform.study.config import StudyConfig
from gait_platform.study.exclusions import without_excluded
from gait_platform.study.recordings import TrialFiles
from gait_platform.study.trial import TRIAL_KEY, Trial

_MAX_DAY_S = 25 * 3600 + 1  # the day on which daylight saving time ends has 25 hours
_OUTDATED = (
    "its file is away, so this is the signal as it was read before the settings, the trial or the "
    "reader changed. Restore the file to bring it up to date. "
)

Rows = list[dict[str, Any]]  # of the table `recordings`, without their keys


def segmented_trials(partition: Partition) -> list[SegmentedTrial]:
    """Loads the trials from the lake, or else from their files, and applies the exclusions."""
    entry, trials = partition.entry("recordings"), partition.trials
    if entry.exists():
        day = [stored_signals(entry, number, trial.files) for number, trial in enumerate(trials)]
        rows = entry.read("recordings").to_dict("records")
    else:
        day, rows = _ingest(partition)
    stances = {s.trial.key: s for own in partition.earlier_stances.values() for s in own}
    read = {
        key: segmented(partition.config, s.trial, _signals_of(s), []) for key, s in stances.items()
    }
    return [
        replace(
            segmented(partition.config, t, signals, [r for r in rows if r["trial"] == t.name]),
            earlier_stances=tuple(
                read[s.trial.key] for s in partition.earlier_stances.get(t.name, ())
            ),
        )
        for t, signals in zip(trials, day, strict=True)
    ]


def _signals_of(stance: EarlierStance) -> dict[str, Recording]:
    """Loads a reference trial from the lake, or from its files if its day is not stored yet."""
    partition, trial = stance.partition, stance.trial
    if (entry := partition.entry("recordings")).exists():
        with suppress(DamagedError):
            return stored_signals(entry, partition.trials.index(trial), trial.files)
    return _read(partition, trial)[0]


def segmented(
    config: StudyConfig, trial: Trial, signals: dict[str, Recording], rows: Rows
) -> SegmentedTrial:
    """Builds a trial from its signals and its `rows` of the table `recordings`."""
    starts = [pd.Timestamp(row["started_at"]) for row in rows if pd.notna(row.get("started_at"))]
    started_at = (
        min(starts).to_pydatetime().replace(tzinfo=config.zone or dt.UTC) if starts else None
    )
    recordings = without_excluded(signals, config.exclusions_of(trial))
    return SegmentedTrial(recordings, trial.is_reference, started_at)


def ingest_dated(files: TrialFiles, sensor: str) -> Ingested:
    ingested = files.ingest(sensor)
    if not files.trial.day:
        files.days()  # raises the error that explains why there is no date
    if ingested.recording.end_s > _MAX_DAY_S:
        ingested.warnings.append(
            "it runs for over a day, and all of it counts for the one `day` given. Leave `day` "
            "empty to have it split into days."
        )
    return ingested


def _ingest(partition: Partition) -> tuple[list[dict[str, Recording]], Rows]:
    """Reads and stores a subject-day's recordings.

    Parse errors are stored as refusals. An I/O error raises ReadError and stores nothing, so that
    the next run retries.
    """
    day, rows, sources = [], [], []
    with partition.entry("recordings").writing(is_durable=True) as draft:
        for number, trial in enumerate(partition.trials):
            kept = partition.kept.get(trial.name)
            recordings, described = _read(partition, trial)
            for sensor, recording in recordings.items():
                write_recording(draft.folder / _file_name(number, sensor), recording)
            key = (partition.config.name, *trial.key)
            rows += [dict(zip(TRIAL_KEY, key, strict=True)) | row for row in described]
            source = kept.source if kept else source_of(partition, number)
            sources.append(source | {"trial": trial.name, "number": number})
            day.append(recordings)
        draft.write("recordings", pd.DataFrame(rows))
        seconds = [max((len(r) / r.rate_hz for r in t.values()), default=0) for t in day]
        draft.summary.update(
            rows=len(rows),
            minutes=round(sum(seconds) / 60, 1),
            refused=[[r["file"], r["problem"]] for r in rows if r["status"] == "refused"],
            warnings=sum(row["status"] in ("warning", "outdated") for row in rows),
            sources=sources,
        )
    return day, rows


def _read(partition: Partition, trial: Trial) -> tuple[dict[str, Recording], Rows]:
    kept = partition.kept.get(trial.name)
    return _from_lake(kept, trial) if kept else _from_files(partition, trial)


def _from_files(partition: Partition, trial: Trial) -> tuple[dict[str, Recording], Rows]:
    states = {name: partition.files[name] for name in trial.files.values()}
    recordings, rows = {}, []
    with unchanged(partition.folder, states):
        spools = {sensor: partition.spool(sensor, name) for sensor, name in trial.files.items()}
        files = TrialFiles(partition.folder, partition.config, trial, spools)
        for sensor, file in trial.files.items():
            row: dict[str, Any] = {"sensor": sensor, "file": file}
            try:
                ingested = ingest_dated(files, sensor)
            except RecordingError as error:
                if isinstance(error, ReadError) and states[file].was_read:
                    raise ReadError(f"{partition.folder / file}: {error}") from None
                require_digests(partition.folder, {file: states[file]})
                rows.append(row | {"status": "refused", "problem": str(error)})
                continue
            recordings[sensor] = ingested.recording
            row |= {
                "started_at": files.started_at(sensor),
                "utc_offset_s": files.utc_offset_s(sensor),
            }
            rows.append(row | _described(ingested))
    if not trial.day and recordings:
        raise ReadError(f"{trial.origin}: its date is unknown, as its files could not be read.")
    recordings = aligned(recordings)
    for row in (row for row in rows if row["sensor"] in recordings):
        row["clock_shift_s"] = shift_s = recordings[row["sensor"]].origin.shift_s or 0.0
        if row["started_at"]:
            row["started_at"] -= dt.timedelta(seconds=shift_s)
    return recordings, rows


def _from_lake(kept: CachedSignals, trial: Trial) -> tuple[dict[str, Recording], Rows]:
    table = kept.stored.read("recordings")
    table = table[(table["trial"] == kept.source["trial"]) & table["sensor"].isin(trial.files)]
    rows = []
    for row in table.drop(columns=TRIAL_KEY).to_dict("records"):
        row = {name: value for name, value in row.items() if pd.notna(value)}
        problem = row.get("problem", "").removeprefix(_OUTDATED)
        if row["status"] != "refused":
            row["status"] = "outdated" if kept.is_outdated else "warning" if problem else "ok"
            row["problem"] = _OUTDATED * kept.is_outdated + problem or None
        rows.append(row | {"file": trial.files[row["sensor"]]})
    return stored_signals(kept.stored, kept.source["number"], trial.files), rows


def stored_signals(stored: Stored, number: int, sensors: Iterable[str]) -> dict[str, Recording]:
    names, held = {sensor: _file_name(number, sensor) for sensor in sensors}, stored.files()
    return {s: read_stored_recording(stored.verified(n)) for s, n in names.items() if n in held}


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
        **_of_calibration(ingested.calibration),
    }


def _of_calibration(found: AccelerometerCalibration | None) -> dict[str, float]:
    if found is None:
        return {}
    return {
        **{f"acc_gain_{axis}": gain for axis, gain in zip("xyz", found.gain, strict=True)},
        **{f"acc_offset_{a}_m_s2": v for a, v in zip("xyz", found.offset_m_s2, strict=True)},
        "acc_error_before_m_s2": found.error_before_m_s2,
        "acc_error_after_m_s2": found.error_after_m_s2,
    }
