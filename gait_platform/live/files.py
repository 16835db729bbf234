"""Reads the files of one new trial with the settings of the study that trained the model."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from gait_platform.errors import GaitError, RecordingError, suggest
from gait_platform.live.scorer import as_stored
from gait_platform.readers import paths
from gait_platform.readers.spec import SensorSpec
from gait_platform.signals import Recording
from gait_platform.study.config import StudyConfig
from gait_platform.study.recordings import TrialFiles
from gait_platform.study.trial import Trial

Files = Mapping[str, Path | str]  # by sensor


@dataclass(frozen=True)
class Reading:
    """Each warning and refusal names its sensor and file."""

    recordings: dict[str, Recording] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    refusals: list[str] = field(default_factory=list)


def read_files(config: StudyConfig, files: Files) -> Reading:
    _check(config, files)
    trial = Trial("", "", "live", {sensor: str(path) for sensor, path in files.items()})
    opened, foreign = _open(config, trial)
    reading = Reading()
    for sensor, path in files.items():
        try:
            ingested = opened.ingest(sensor)
        except RecordingError as error:
            reading.refusals.append(f"{sensor}={path}: {error}")
            continue
        reading.recordings[sensor] = as_stored(ingested.recording)
        doubts = ["it is laid out unlike the study's files, and was read by its own header."]
        doubts = doubts * (sensor in foreign) + ingested.warnings
        reading.warnings.extend(f"{sensor}={path}: {doubt}" for doubt in doubts)
    return reading


def _check(config: StudyConfig, files: Files) -> None:
    for sensor, path in files.items():
        if sensor not in config.sensors:
            raise GaitError(
                f"the study {config.name} has no sensor '{sensor}'. "
                f"{suggest(sensor, config.sensors)}"
            )
        if not paths.is_there(Path(), str(path)):
            raise GaitError(f"{path}: there is no such file. Check the path for {sensor}.")


def _open(config: StudyConfig, trial: Trial) -> tuple[TrialFiles, set[str]]:
    """The files, and the sensors of those that fit no settings but explain themselves."""

    def without_settings(sensors: set[str]) -> TrialFiles:
        specs = config.sensors | dict.fromkeys(sensors, SensorSpec.model_validate({}))
        return TrialFiles(Path(), config.model_copy(update={"sensors": specs}), trial)

    opened = TrialFiles(Path(), config, trial)
    if not (refused := set(opened.refusals)):
        return opened, set()
    foreign = refused - set(without_settings(refused).refusals)
    return without_settings(foreign), foreign
