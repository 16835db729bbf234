"""Loads an analysis's champion model, and scores new files or streams with it."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import pandas as pd

from gait_platform.errors import GaitError, RecordingError, suggest
from gait_platform.evaluation.evidence import ONLY_THESE_PEOPLE, standing
from gait_platform.live.files import Files, read_files
from gait_platform.live.scorer import Calibration, Scorer
from gait_platform.live.stream import STEP_S, Stream
from gait_platform.methods import method_named
from gait_platform.methods.labels import unit_of
from gait_platform.segments.bouts import intervals
from gait_platform.segments.trial import SegmentedTrial
from gait_platform.signals.sensors import stored_name
from gait_platform.store import tracking
from gait_platform.store.home import Home
from gait_platform.store.opening import open_home
from gait_platform.store.registry import Registry
from gait_platform.store.versions import Version
from gait_platform.study.config import StudyConfig


@dataclass(frozen=True, eq=False)
class Prediction:
    """The scores of one trial, from `Champion.predict`.

    Attributes
    ----------
    summary : dict or None
        The score of the whole trial; None if it holds too little walking.
    frames : DataFrame
        One row per scored frame or stride, with `start_s` and `end_s` in seconds from the start
        of the trial. If nothing was scored, it has only those two columns.
    calibration : Calibration
        The rates, mountings and feature calibration that were used.
    warnings : list of str
        Warnings about the files, the sensors or the subject.
    refusals : list of str
        One message for each file that could not be read. The others were still used.
    carries : DataFrame
        One row per stretch of loaded walking, with the columns of the table `carries`.
    exposure : dict or None
        The minutes walked, scored and loaded, keyed by the columns of `daily_exposure`. Unknown
        values are omitted. None if nothing was scored, or the method predicts no load or class.

    Notes
    -----
    Depending on the method, `summary` and `frames` hold some of these scores:

    - `value`: an estimate in `Champion.unit`, an asymmetry score (higher is more unusual), or a
      change of force in percent.
    - `low`, `high`: the ends of its 90% interval.
    - `bound`: 'at least' or 'at most' where a load estimate is at an end of the trained range.
    - `is_personal`: whether the wearer's walks of known load calibrated a load estimate.
    - `label`: the predicted class, or the side of an asymmetry.
    - `probability`: of that class, from 0 to 1.
    - `level`, `is_level_proven`: the load level, and whether the model passed its test of levels.
    - `si_std_change`: the symmetry index `si_std` minus the person's usual one.
    - `threshold`: in `summary`, the asymmetry score above which this person's walk is alerted.
    - `strides`: in `summary`, the number of strides behind a change of force.
    - `is_unfamiliar`: whether the input was unlike the training data.
    """

    summary: dict[str, Any] | None
    frames: pd.DataFrame
    calibration: Calibration
    warnings: list[str]
    refusals: list[str]
    carries: pd.DataFrame = field(default_factory=pd.DataFrame)
    exposure: dict[str, Any] | None = None


class Champion:
    """An analysis's promoted model, ready to score new files or a stream of samples.

    Get one with `Champion.load`. The model carries its settings, so neither the study's folder
    nor its stored tables are needed. Check `evidence` and `is_simulated` before passing results on.

    Attributes
    ----------
    name : str
        'study/analysis'.
    version : int
        The model's version in MLflow.
    analysis : Analysis
        The method and the parameters that it was trained with.
    study : StudyConfig
        The study's settings at training. `study.sensors` says how files are read.
    subjects : list of str
        The subjects that the model was trained on.

    Examples
    --------
    >>> champion = Champion.load("sim_load/load")
    >>> champion.predict({"chest": "walk.csv"}, subject="s01").summary
    """

    def __init__(self, version: Version) -> None:
        card = version.card
        self.name, self.version = version.name.replace(".", "/"), version.number
        self.analysis = method_named(card["settings"]["method"]).model_validate(card["settings"])
        self.study = StudyConfig.model_validate(card["study"])
        self.subjects: list[str] = card["subjects"]
        self._model, self._evidence, self._version = version.model(), version.evidence, version
        self._tables = self.analysis.tables_of(card)

    @classmethod
    def load(cls, name: str, home: Home | Path | str | None = None) -> Self:
        """Load the current champion of an analysis.

        Parameters
        ----------
        name : str
            'study/analysis', as named in study.yaml.
        home : Path, str or Home, optional
            The folder that `gait run` wrote to. By default GAIT_HOME, or else ./gait_home.

        Returns
        -------
        Champion

        Raises
        ------
        GaitError
            If there is no such home or model, no version has been promoted, the analysis or
            its features have changed since the champion was trained, or it is a `gait_change`.
        """
        home = open_home(home if isinstance(home, Home) else Home(home))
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
        trained_signature, settings = version.tags["question"], version.card["settings"]
        analysis = method_named(settings["method"]).model_validate(settings)
        if analysis.requirements.is_daily:
            raise GaitError(
                f"{name} compares whole days, so it cannot score one file or a stream. Add the "
                "recording to its study, and use `gait run`."
            )
        if trained_signature != latest.tags["question"] or not trained_signature.startswith(
            analysis.task_signature
        ):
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
        """The unit of an estimated `value`, such as 'kg'.

        Empty if it is unknown, or if the model compares a person with their baseline.
        """
        settings = self.analysis.model_dump()
        return (
            "" if self.analysis.IS_PERSONAL else unit_of(settings["target"], settings.get("unit"))
        )

    @property
    def needs(self) -> str:
        """A description of the sensors and the amount of walking that a score requires."""
        return self._tables[-1].needs

    def predict(
        self, files: Files, subject: str | None = None, reference: Files | None = None
    ) -> Prediction:
        """Score the files of one trial.

        They are read with the study's sensor settings. A table that lacks the study's columns is
        read by its own header, with a warning.

        Parameters
        ----------
        files : mapping of str to Path or str
            One file per sensor, such as `{"chest": "walk.csv"}`.
        subject : str, optional
            The wearer. `asymmetry` and `insole_weight` need one of `subjects`. Other methods
            apply what they know of that person, and score anyone else as new.
        reference : mapping of str to Path or str, optional
            Files of a quiet stance, recorded without moving the sensors. Give them to
            `load_placement` or `load_estimation` if its study had reference trials.

        Returns
        -------
        Prediction
            A file that cannot be read is listed in its `refusals`, and raises nothing.

        Raises
        ------
        GaitError
            If a file does not exist, a sensor is not the study's, too few sensors are given, or
            the method needs a known subject.
        RecordingError
            If a reference file cannot be read.
        """
        warnings: list[str] = []
        scorer = self._scorer(subject, reference, warnings)
        reading = read_files(self.study, files)
        warnings += [*self._check_sensors([*map(stored_name, files)]), *reading.warnings]
        trial = SegmentedTrial(reading.recordings)
        calibration = Calibration(
            {sensor: recording.rate_hz for sensor, recording in reading.recordings.items()},
            {sensor: recording.mounting for sensor, recording in reading.recordings.items()},
            scorer.calibrate(trial),
        )
        tables = {t.name: scorer.features(t, trial, calibration.features) for t in scorer.tables}
        frames = scorer.frames(tables).reset_index(drop=True)
        carried = scorer.carried(frames, intervals(trial.walking_bouts))
        summary = scorer.summary(tables)
        return Prediction(summary, frames, calibration, warnings, reading.refusals, *carried)

    def stream(
        self,
        columns: Iterable[str],
        subject: str | None = None,
        reference: Files | None = None,
        calibration: Calibration | None = None,
        step_s: float = STEP_S,
    ) -> Stream:
        """Start scoring samples as they arrive.

        Parameters
        ----------
        columns : iterable of str
            The names of each row's values: `time_s` in seconds from any origin, and for each
            sensor `chest.acc_x`, `_y`, `_z`, `chest.gyr_x`, `_y`, `_z`, or `left_insole.force_1`,
            `_2` and so on. Values are in the sensor's axes and the study's units, unless a name
            states one, as in `chest.acc_x [g]`. Other columns are ignored, with a warning.
        subject, reference : optional
            As for `predict`.
        calibration : Calibration, optional
            Such as `Prediction.calibration`. By default the stream estimates it from the samples.
        step_s : float, default 30
            Seconds of signal between scorings, from 5 to 600. A shorter step answers sooner and
            takes more computation.

        Returns
        -------
        Stream

        Raises
        ------
        GaitError
            If the columns do not give the time and enough sensors, `step_s` is out of range, the
            method needs a known subject, or a reference file does not exist.
        RecordingError
            If a reference file cannot be read.
        """
        warnings: list[str] = []
        scorer = self._scorer(subject, reference, warnings)
        stream = Stream(scorer, self.study, list(columns), calibration or Calibration(), step_s)
        stream.warnings += [*warnings, *self._check_sensors(stream.sensors)]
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
        warnings += filter(None, [self._evidence.withdrawal])
        stance = read_files(self.study, reference or {})
        if stance.refusals:
            raise RecordingError("\n".join(f"the reference {text}" for text in stance.refusals))
        warnings += stance.warnings
        if not reference and getattr(self._model.estimator, "reads_lean", False):
            warnings.append(
                "this model uses the trunk's lean, and does better with a `--reference` stance."
            )
        references = [SegmentedTrial(stance.recordings, is_reference=True)] if reference else []
        return Scorer(
            self._model,
            self._version,
            self.analysis,
            self._tables,
            self.study.name,
            subject or "",
            references,
        )

    def _check_sensors(self, worn: Collection[str]) -> list[str]:
        """Raises if there are too few sensors, and warns if there are fewer than the study had."""
        table, missing = self._tables[-1], [s for s in self.study.sensors if s not in worn]
        if not table.is_possible(worn):
            raise GaitError(
                f"{self.name} needs {table.needs}. Give the sensors of its study: "
                f"{', '.join(self.study.sensors)}."
            )
        warning = f"the study also has {', '.join(missing)}; with fewer sensors, scores may differ."
        return [warning] if missing else []
