"""An analysis's champion model, ready to score what it has not seen."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import pandas as pd

from gait_platform.errors import GaitError, RecordingError, suggest
from gait_platform.evaluation.evidence import ONLY_THESE_PEOPLE, standing
from gait_platform.live.files import Files, read_files
from gait_platform.live.scorer import Calibration, Scorer
from gait_platform.live.stream import STEP_S, Stream
from gait_platform.methods import method_named
from gait_platform.methods.base import unit_of
from gait_platform.segments.trial import SegmentedTrial
from gait_platform.store import tracking
from gait_platform.store.home import Home
from gait_platform.store.registry import Registry
from gait_platform.store.versions import Version
from gait_platform.study.config import StudyConfig


@dataclass(frozen=True, eq=False)
class Prediction:
    """`summary` scores the trial as a whole, and is None if it holds too little walking."""

    summary: dict[str, Any] | None
    frames: pd.DataFrame
    calibration: Calibration
    warnings: list[str]
    refusals: list[str]


class Champion:
    """It needs neither the study's folder nor the lake: the model carries its settings."""

    def __init__(self, version: Version) -> None:
        card = version.card
        self.name, self.version = version.name.replace(".", "/"), version.number
        self.analysis = method_named(card["settings"]["method"]).model_validate(card["settings"])
        self.study = StudyConfig.model_validate(card["study"])
        self.subjects: list[str] = card["subjects"]
        self._model, self._evidence = version.model(), version.evidence

    @classmethod
    def load(cls, name: str, home: Home | Path | str | None = None) -> Self:
        """`name` is 'study/analysis'. The home is by default GAIT_HOME, or else ./gait_home."""
        home = (home if isinstance(home, Home) else Home(home)).open()
        client = tracking.connect(home)
        known = [
            model.name.replace(".", "/")
            for model in client.search_registered_models()
            if model.name.count(".") == 1
        ]
        if name not in known:
            raise GaitError(
                f"{home.path} has no model '{name}'. Name it as STUDY/ANALYSIS, after `gait run` "
                f"has trained it. {suggest(name, known)}"
            )
        registry = Registry(home, client, *name.split("/"))
        version, latest = registry.champion(), registry.latest()
        if version is None or latest is None:
            raise GaitError(
                f"no version of {name} has been promoted, and its report says why. Train a better "
                "one, or give a version the alias `champion` in MLflow."
            )
        asked, settings = version.tags["question"], version.card["settings"]
        today = method_named(settings["method"]).model_validate(settings).question
        if asked != latest.tags["question"] or not asked.startswith(today):
            raise GaitError(
                f"the champion of {name} no longer fits: the analysis or its features have changed "
                "since. `gait run` trains a new version, and its report says if that is promoted."
            )
        return cls(version)

    @property
    def is_simulated(self) -> bool:
        """Whether it was trained on simulated data, and so says nothing about people."""
        return self.study.simulated

    @property
    def evidence(self) -> str:
        """'proven', 'proven on simulated data' or 'unproven'. Its report gives the grounds."""
        return standing(self._evidence.is_proven, self.is_simulated)

    @property
    def unit(self) -> str:
        """Of the `value` of a model that estimates its target."""
        settings = self.analysis.model_dump()
        return (
            "" if self.analysis.IS_PERSONAL else unit_of(settings["target"], settings.get("unit"))
        )

    def predict(
        self, files: Files, subject: str | None = None, reference: Files | None = None
    ) -> Prediction:
        """Scores one trial's files, by sensor. `reference` is a quiet stance of the same day."""
        warnings: list[str] = []
        scorer = self._scorer(subject, reference, warnings)
        reading = read_files(self.study, files)
        warnings += [*self._check_worn(files), *reading.warnings]
        trial = SegmentedTrial(reading.recordings)
        calibration = Calibration(
            {sensor: recording.rate_hz for sensor, recording in reading.recordings.items()},
            {sensor: recording.mounting for sensor, recording in reading.recordings.items()},
            scorer.calibrate(trial),
        )
        rows = scorer.features(trial, calibration.features)
        frames = scorer.frames(rows).reset_index(drop=True)
        return Prediction(scorer.summary(rows), frames, calibration, warnings, reading.refusals)

    def stream(
        self,
        columns: Iterable[str],
        subject: str | None = None,
        reference: Files | None = None,
        calibration: Calibration | None = None,
        step_s: float = STEP_S,
    ) -> Stream:
        """Starts scoring samples that have these columns: `time_s`, `chest.acc_x` and so on."""
        warnings: list[str] = []
        scorer = self._scorer(subject, reference, warnings)
        stream = Stream(scorer, self.study, list(columns), calibration or Calibration(), step_s)
        stream.warnings += [*warnings, *self._check_worn(stream.sensors)]
        return stream

    def _scorer(self, subject: str | None, reference: Files | None, warnings: list[str]) -> Scorer:
        if subject not in self.subjects:
            fix = suggest(subject or "", self.subjects)
            if self.analysis.IS_PERSONAL:
                cause = f"has none for '{subject}'" if subject else "needs `--subject`"
                raise GaitError(
                    f"{self.name} compares with a person's baseline, and {cause}. {fix}"
                )
            if subject:
                warnings.append(
                    f"{self.name} has not seen '{subject}', who is scored as new. {fix}"
                )
            if self._evidence.held_out == "day":
                warnings.append(ONLY_THESE_PEOPLE)
        stance = read_files(self.study, reference or {})
        if stance.refusals:
            raise RecordingError("\n".join(f"the reference {text}" for text in stance.refusals))
        warnings += stance.warnings
        references = [SegmentedTrial(stance.recordings, is_reference=True)] if reference else []
        return Scorer(
            self._model,
            self._evidence,
            self.analysis.features,
            self.study.name,
            subject or "",
            references,
        )

    def _check_worn(self, worn: Collection[str]) -> list[str]:
        """Refuses too few sensors, and warns of fewer than the study had."""
        table, absent = self.analysis.features, [s for s in self.study.sensors if s not in worn]
        if not table.is_possible(worn):
            raise GaitError(
                f"{self.name} needs {table.needs}. Give the sensors of its study: "
                f"{', '.join(self.study.sensors)}."
            )
        doubt = f"the study also has {', '.join(absent)}; with fewer sensors, scores may differ."
        return [doubt] if absent else []
