"""Reads the files of one new trial with the settings of the study that trained the model."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from gait_platform.errors import GaitError, RecordingError, suggest
from gait_platform.live.scorer import as_stored
from gait_platform.readers import paths
from gait_platform.readers.spec import SensorSpec
from gait_platform.signals import Recording
from gait_platform.signals.sensors import by_stored_name
from gait_platform.study.config import StudyConfig
from gait_platform.study.recordings import TrialFiles
from gait_platform.study.trial import Trial

Files = Mapping[str, Path | str]  # by sensor


@dataclass(frozen=True)
class Reading:
    """The recordings that were read. Each warning and refusal names its sensor and file."""

    recordings: dict[str, Recording] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    refusals: list[str] = field(default_factory=list)


def read_files(config: StudyConfig, files: Files) -> Reading:
    files = _checked(config, files)
    trial = Trial("", "", "live", {sensor: str(path) for sensor, path in files.items()})
    opened, self_described = _open(config, trial)
    reading = Reading()
    for sensor, path in files.items():
        try:
            ingested = opened.ingest(sensor)
        except RecordingError as error:
            reading.refusals.append(f"{sensor}={path}: {error}")
            continue
        reading.recordings[sensor] = as_stored(ingested.recording)
        warnings = ["its layout differs from the study's files, so it was read by its own header."]
        warnings = warnings * (sensor in self_described) + ingested.warnings
        reading.warnings.extend(f"{sensor}={path}: {warning}" for warning in warnings)
    return reading


def _checked(config: StudyConfig, files: Files) -> Files:
    """Return the files by stored sensor name, if they exist and the study has those sensors."""
    try:
        files = by_stored_name(files)
    except ValueError as error:
        raise GaitError(str(error)) from None
    for sensor, path in files.items():
        if sensor not in config.sensors:
            raise GaitError(
                f"the study {config.name} has no sensor '{sensor}'. "
                f"{suggest(sensor, config.sensors)}"
            )
        if not paths.is_there(Path(), str(path)):
            raise GaitError(f"{path}: there is no such file. Check the path for {sensor}.")
    return files


def _open(config: StudyConfig, trial: Trial) -> tuple[TrialFiles, set[str]]:
    """Open the files, and name the sensors whose files can only be read without the settings."""

    def without_settings(sensors: set[str]) -> TrialFiles:
        specs = config.sensors | dict.fromkeys(sensors, SensorSpec.model_validate({}))
        return TrialFiles(Path(), config.model_copy(update={"sensors": specs}), trial)

    opened = TrialFiles(Path(), config, trial)
    if not (refused := set(opened.refusals)):
        return opened, set()
    self_described = refused - set(without_settings(refused).refusals)
    return without_settings(self_described), self_described
