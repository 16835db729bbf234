"""Reads and writes a model version's files: its estimator, model card and evaluation."""

import json
from collections.abc import Collection
from dataclasses import asdict, dataclass, replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import pandas as pd

from gait_platform.errors import GaitError
from gait_platform.estimators.registered import RegisteredModel
from gait_platform.evaluation.evidence import Evidence, standing
from gait_platform.evaluation.results import Evaluation, Tables
from gait_platform.store import format_1
from gait_platform.store.checksums import checksums_of, first_damaged, is_well_formed
from gait_platform.store.files import fingerprint, read_json
from gait_platform.store.lake import read_table, write_table
from gait_platform.store.model_files import load_model, save_model
from gait_platform.study.trial import TRIAL_KEY

Key = tuple[str, ...]  # a trial's values of TRIAL_KEY

WITHDRAWAL = "withdrawal"  # the tag that says why a version is no longer proven
_MAIN_TABLES = ("metrics", "trials", "frames")
_CHECKSUMS, _LEARNED = "checksums.json", "evaluation/learned_from.json"
_NEEDED = (
    *(f"model/{name}" for name in ("MLmodel", "model.skops", "card.json")),
    *(f"evaluation/{name}.parquet" for name in _MAIN_TABLES),
    *(f"evaluation/{name}.json" for name in ("evidence", "notes", "trained_on")),
)


@dataclass(frozen=True)
class Version:
    """A registered model version. `folder` holds the artifacts of its MLflow run."""

    name: str
    number: int
    run_id: str
    tags: dict[str, str]
    folder: Path
    created_s: float = 0

    @cached_property
    def damage(self) -> str | None:
        """A message for the user if a file is damaged, or else None."""
        if checksums := read_json(self.folder / _CHECKSUMS):
            damaged = first_damaged(self.folder, checksums)
        else:
            paths = [*(self.folder / name for name in _NEEDED), *self.folder.glob("*/details/*")]
            damaged = next((path for path in paths if not is_well_formed(path)), None)
        return (
            None
            if damaged is None
            else (
                f"version {self.number} of {self.name} is damaged: {damaged} is not as it was "
                "written. Restore it, or delete that version in MLflow."
            )
        )

    @cached_property
    def card(self) -> dict[str, Any]:
        """The model card: the settings and sensors that scoring needs besides the estimator."""
        return dict(self._json("model/card.json"))

    @property
    def is_simulated(self) -> bool:
        return bool(self.card["study"]["simulated"])

    @cached_property
    def trained_on(self) -> set[str]:
        """The fingerprint of each training trial: its key, features and labels."""
        return set(self._json("evaluation/trained_on.json"))

    def has_learned_from(self, key: Key, digest: str | None) -> bool:
        """Whether the trial was in the training set. A renamed trial is matched by its features."""
        return key in self.held_out_keys or not self._learned.isdisjoint(
            {fingerprint(*key), digest}
        )

    @cached_property
    def held_out_keys(self) -> set[Key]:
        tables = (self.evaluation.trials, self.evaluation.frames)
        keys = (rows[TRIAL_KEY].drop_duplicates() for rows in tables if len(rows))
        return {key for rows in keys for key in rows.itertuples(index=False, name=None)}

    def changed_trials(self, now: Collection[str], keys: Collection[Key]) -> int:
        """Counts the training trials that are not among the given fingerprints and keys.

        Only the feature tables that both sides have are compared. A version saved without the
        `_LEARNED` file has an older kind of fingerprint, so only its keys are compared.
        """
        if not self._learned:
            return len(self.held_out_keys - {*keys})
        words = min((len(known.split()) for known in (*now, *self.trained_on)), default=0)
        trained, current = (
            {(*k.split()[:words],) for k in side} for side in (self.trained_on, now)
        )
        return len(trained - current)

    @property
    def is_tested(self) -> bool:
        """Whether it was judged by the evidence tests, which format 1 did not have."""
        return self.tags.get("code_version") != format_1.CODE_VERSION

    @cached_property
    def evidence(self) -> Evidence:
        stored = self._json("evaluation/evidence.json")
        if self.is_tested:
            return replace(Evidence.from_dict(stored), withdrawal=self.tags.get(WITHDRAWAL))
        return format_1.read_evidence(stored, self._details())

    @property
    def identity(self) -> str:
        """Its id in fingerprints. It changes if "proven" is withdrawn, so results are redone."""
        return self.run_id + "-withdrawn" * (WITHDRAWAL in self.tags)

    @property
    def standing(self) -> str:
        return standing(self.evidence.is_proven, self.is_simulated)

    @cached_property
    def evaluation(self) -> Evaluation:
        folder = self._verified_folder() / "evaluation"
        tables = {name: read_table(folder / f"{name}.parquet") for name in _MAIN_TABLES}
        notes = self._json("evaluation/notes.json")
        return Evaluation(evidence=self.evidence, details=self._details(), notes=notes, **tables)

    def model(self) -> RegisteredModel:
        return load_model(self._verified_folder() / "model")

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickles only the location. A worker then reads the tables once for all its tasks."""
        return _unpickle, (self.name, self.number, self.run_id, (*self.tags.items(),), self.folder)

    @cached_property
    def _learned(self) -> set[str]:
        return set(self._json(_LEARNED)) if (self.folder / _LEARNED).exists() else set()

    def _details(self) -> Tables:
        paths = self.folder.glob("evaluation/details/*.parquet")
        return {path.stem: read_table(path) for path in paths}

    def _json(self, name: str) -> Any:
        return json.loads((self._verified_folder() / name).read_bytes())

    def _verified_folder(self) -> Path:
        if self.damage:
            raise GaitError(self.damage)
        return self.folder


@lru_cache(8)
def _unpickle(
    name: str, number: int, run_id: str, tags: tuple[tuple[str, str], ...], folder: Path
) -> Version:
    return Version(name, number, run_id, dict(tags), folder)


@dataclass(frozen=True, eq=False)
class Trained:
    """A trained model that is ready to be registered as a version.

    `rows` are its training features. `trained_on` holds the fingerprint of each training trial, and
    `digests` the digest of each trial's features.
    """

    model: RegisteredModel
    evaluation: Evaluation
    card: dict[str, Any]
    rows: pd.DataFrame
    trained_on: list[str]
    digests: list[str]

    def save(self, folder: Path) -> None:
        save_model(folder / "model", self.model, self.card, self.rows)
        _save_evaluation(folder / "evaluation", self.evaluation, self.trained_on)
        keys = self.rows[TRIAL_KEY].drop_duplicates().itertuples(index=False, name=None)
        learned = [*(fingerprint(*key) for key in keys), *self.digests]  # hashed, to hide names
        (folder / _LEARNED).write_text(json.dumps(learned))
        files = (path for path in folder.rglob("*") if path.is_file())
        (folder / _CHECKSUMS).write_text(json.dumps(checksums_of(folder, files)))


def _save_evaluation(folder: Path, evaluation: Evaluation, trained_on: list[str]) -> None:
    (folder / "details").mkdir(parents=True)
    for name in _MAIN_TABLES:
        write_table(folder / f"{name}.parquet", getattr(evaluation, name))
    for name, table in evaluation.details.items():
        write_table(folder / "details" / f"{name}.parquet", table)
    others = {
        "evidence": asdict(evaluation.evidence),
        "notes": evaluation.notes,
        "trained_on": trained_on,
    }
    for name, content in others.items():
        (folder / f"{name}.json").write_text(json.dumps(content))
