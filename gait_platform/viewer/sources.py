"""Loads the viewer's trials from a file, from recordings in memory, or from a processed study."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from gait_platform.errors import GaitError, RecordingError, suggest
from gait_platform.pipeline.ingest import stored_signals
from gait_platform.pipeline.report import summary_of
from gait_platform.pipeline.score import TABLES as PREDICTIONS
from gait_platform.readers import dates, paths, places
from gait_platform.readers.opening import open_streams
from gait_platform.readers.spec import SensorSpec
from gait_platform.readers.stream import Stream, kinds_in
from gait_platform.segments.trial import SegmentedTrial
from gait_platform.signals.alignment import aligned
from gait_platform.signals.sensors import placement_of
from gait_platform.store import lake, open_warehouse, queries
from gait_platform.store.home import Home
from gait_platform.store.opening import open_home
from gait_platform.study.config import StudyConfig, read_config
from gait_platform.study.recordings import TrialFiles
from gait_platform.study.trial import Trial
from gait_platform.viewer.shown import SEGMENTS, ViewerTrial

Span = tuple[float, float | None]
_MAX_TRIALS = 24


def of_trial(title: str, trial: SegmentedTrial, notes: list[str], span_s: Span) -> ViewerTrial:
    tables = {name: getattr(trial, name) for name in SEGMENTS}
    return _crop(
        ViewerTrial(title, aligned(trial.recordings), tables, notes, trial.started_at), span_s
    )


def of_file(cell: str, sensor: str | None, spec: SensorSpec, span_s: Span) -> Iterator[ViewerTrial]:
    """Yield a file's streams as trials. Streams from the same placement go in separate trials."""
    try:
        sensor = None if sensor is None else placement_of(sensor).name
    except ValueError as error:
        raise GaitError(str(error)) from None
    *_, streams = open_streams([Path(part) for part in paths.parts_of(Path(), cell)], spec)
    named = [stream for stream in streams if spec.stream in (None, stream.name)] or streams[:1]
    groups: list[dict[str, str]] = []
    for stream in named[:_MAX_TRIALS]:
        place = sensor or _guess_sensor(stream, cell)
        if (group := next((group for group in groups if place not in group), None)) is None:
            groups.append(group := {})
        group[place] = spec.stream or stream.name
    start_s, end_s = span_s[0], span_s[1] or span_s[0] + dates.DAY_S
    for group in groups:
        specs = {s: spec.model_copy(update={"stream": name or None}) for s, name in group.items()}
        trial = Trial("", "", "", dict.fromkeys(group, cell), start_s, end_s)
        files = TrialFiles(Path(), StudyConfig(name="view", sensors=specs), trial)
        recordings, notes = {}, []
        for place in group:
            try:
                ingested = files.ingest(place)
            except RecordingError as error:
                notes.append(f"{place} was refused: {error}")
                continue
            recordings[place] = ingested.recording
            notes += [f"{place}: {warning}" for warning in ingested.warnings]
        if not recordings:
            raise RecordingError(" ".join(notes))
        if not sensor:
            notes.append(
                f"Assumed sensor placement: {', '.join(group)}. If that is wrong, give --sensor."
            )
        started_at = min(filter(None, map(files.started_at, recordings)), default=None)
        if start_s and not started_at:
            notes.append(f"Time counts from {start_s:g} s into the file.")
        if not span_s[1] and max(r.end_s for r in recordings.values()) > dates.DAY_S - 1:
            notes.append("Only 24 hours are shown. Use --start to see a later part.")
        title = " ".join([Path(cell).name, *(group.values() if len(groups) > 1 else ())])
        yield of_trial(title, SegmentedTrial(recordings, started_at=started_at), notes, (0, None))


def of_study(
    home: Home, study: str, subject: str, day: str, trial: str | None, span_s: Span
) -> Iterator[ViewerTrial]:
    """Yield a day's trials from the stored data that the results used. No raw file is needed."""
    open_home(home).folder_of(study)
    with open_warehouse(home.path) as connection:
        known = queries.trials_in(connection, "trials", study)
        for place, (what, name) in enumerate(
            {"subject": subject, "day": day, "trial": trial}.items()
        ):
            others = sorted({key[place] for key in known})
            if name is not None and not (known := {key for key in known if key[place] == name}):
                raise GaitError(f"{study} has no such {what} as '{name}'. {suggest(name, others)}")
        names = ("recordings", "trials", "exclusions", "carries", *PREDICTIONS, *SEGMENTS)
        tables = {
            name: queries.rows_of_day(connection, name, study, subject, day) for name in names
        }
    stored = next(iter(lake.latest_results(home, study, "recordings", [(subject, day)])), None)
    numbers = (
        {s["trial"]: s["number"] for s in stored.summary().get("sources", ())} if stored else {}
    )
    chosen, zone = sorted(key[2] for key in known), _zone_of(home, study)
    quantities = {
        analysis: summary_of(home, study, analysis).get("quantity", "estimate")
        for analysis in set(tables["predictions"]["analysis"])
    }
    for name in chosen[:_MAX_TRIALS]:
        if not stored or name not in numbers:
            raise GaitError(f"the signals of '{name}' are not in the lake. Run `gait run` first.")
        trial_tables = {table: rows[rows["trial"] == name] for table, rows in tables.items()}
        read = trial_tables["recordings"]
        notes = [
            f"{r.sensor}{f' was refused ({r.file})' * (r.status == 'refused')}: {r.problem}"
            for r in read.dropna(subset="problem").itertuples()
        ]
        notes += [
            f"{r.sensor}: it was shifted by {r.clock_shift_s:+.1f} s, to match the other sensors."
            for r in read[read["clock_shift_s"].fillna(0) != 0].itertuples()
        ]
        notes += ["The data are simulated."] * bool(trial_tables["trials"]["is_simulated"].any())
        if len(chosen) > _MAX_TRIALS:
            notes.append(
                f"Of the day's {len(chosen)} trials, {_MAX_TRIALS} are here. Name a trial to see "
                "any other."
            )
        recordings = stored_signals(stored, numbers[name], read["sensor"])
        key, title = (
            {"subject": subject, "day": day, "trial": name},
            f"{study} / {subject} / {day} / {name}",
        )
        starts = [
            start.to_pydatetime().replace(tzinfo=zone) for start in read["started_at"].dropna()
        ]
        started_at = min(starts, default=None)
        shown = ViewerTrial(title, recordings, trial_tables, notes, started_at, key, quantities)
        yield _crop(shown, span_s)


def _zone_of(home: Home, study: str) -> ZoneInfo | None:
    """Return the study's time zone, or None if it has none or study.yaml cannot be read."""
    try:
        return read_config(home.folder_of(study)).zone
    except GaitError:
        return None


def _guess_sensor(stream: Stream, cell: str) -> str:
    if "force" in kinds_in(stream):
        return f"{places.side_named_in(stream.name) or places.side_named_in(cell) or 'left'}_insole"
    named = map(places.sensor_named_in, (stream.name, Path(cell).stem, stream.worn_at))
    return next((name for name in named if name and not name.endswith("insole")), "chest")


def _crop(shown: ViewerTrial, span_s: Span) -> ViewerTrial:
    parts = {
        name: r.between(span_s[0], span_s[1] or np.inf) for name, r in shown.recordings.items()
    }
    return replace(shown, recordings={name: part for name, part in parts.items() if len(part)})
