"""One model version's files: its estimator, its card and its evaluation."""

import json
from dataclasses import asdict, dataclass
from functools import cached_property
from importlib import metadata
from pathlib import Path
from typing import Any

from gait_platform import __version__
from gait_platform.errors import GaitError
from gait_platform.estimators.registered import RegisteredModel
from gait_platform.evaluation.evidence import Evidence, standing
from gait_platform.evaluation.results import Evaluation, Tables
from gait_platform.store import format_1
from gait_platform.store.checksums import checksums_of, first_damaged, is_well_formed
from gait_platform.store.files import read_json
from gait_platform.store.lake import read_table, write_table

_OWN_TABLES = ("metrics", "trials", "frames")
_LIBRARIES = ("numpy", "pandas", "scikit-learn", "scipy", "skops")
_CHECKSUMS = "checksums.json"
_NEEDED = (
    *(f"model/{name}" for name in ("MLmodel", "model.skops", "card.json")),
    *(f"evaluation/{name}.parquet" for name in _OWN_TABLES),
    *(f"evaluation/{name}.json" for name in ("evidence", "notes", "trained_on")),
)


@dataclass(frozen=True)
class Version:
    """`folder` holds its run's artifacts."""

    name: str
    number: int
    run_id: str
    tags: dict[str, str]
    folder: Path

    @cached_property
    def damage(self) -> str | None:
        """What to tell the user, if a file is not as it was written."""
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
        """All that scoring needs beside the estimator: its settings, and the study's sensors."""
        return dict(self._json("model/card.json"))

    @property
    def is_simulated(self) -> bool:
        return bool(self.card["study"]["simulated"])

    @property
    def trained_on(self) -> set[str]:
        """The fingerprint of each training trial: its key, features and labels."""
        return set(self._json("evaluation/trained_on.json"))

    @property
    def is_tested(self) -> bool:
        """Whether it was judged by the evidence tests, which format 1 did not have."""
        return self.tags.get("code_version") != format_1.CODE_VERSION

    @cached_property
    def evidence(self) -> Evidence:
        stored = self._json("evaluation/evidence.json")
        if self.is_tested:
            return Evidence.from_dict(stored)
        return format_1.read_evidence(stored, self._details())

    @property
    def standing(self) -> str:
        return standing(self.evidence.is_proven, self.is_simulated)

    def evaluation(self) -> Evaluation:
        folder = self._sound_folder() / "evaluation"
        own = {name: read_table(folder / f"{name}.parquet") for name in _OWN_TABLES}
        notes = self._json("evaluation/notes.json")
        return Evaluation(evidence=self.evidence, details=self._details(), notes=notes, **own)

    def model(self) -> RegisteredModel:
        from mlflow import sklearn

        return sklearn.load_model((self._sound_folder() / "model").as_uri())

    def _details(self) -> Tables:
        paths = self.folder.glob("evaluation/details/*.parquet")
        return {path.stem: read_table(path) for path in paths}

    def _json(self, name: str) -> Any:
        return json.loads((self._sound_folder() / name).read_bytes())

    def _sound_folder(self) -> Path:
        if self.damage:
            raise GaitError(self.damage)
        return self.folder


def save_version(
    folder: Path,
    model: RegisteredModel,
    evaluation: Evaluation,
    card: dict[str, Any],
    trained_on: list[str],
) -> None:
    _save_model(folder / "model", model, card)
    _save_evaluation(folder / "evaluation", evaluation, trained_on)
    files = (path for path in folder.rglob("*") if path.is_file())
    (folder / _CHECKSUMS).write_text(json.dumps(checksums_of(folder, files)))


def _save_model(folder: Path, model: RegisteredModel, card: dict[str, Any]) -> None:
    from mlflow import sklearn

    requirements = [f"{name}=={metadata.version(name)}" for name in _LIBRARIES]
    sklearn.save_model(
        model,
        str(folder),
        serialization_format="skops",
        skops_trusted_types=_trusted_types(model),
        # Given, since inferring them takes a hundred times as long as saving.
        pip_requirements=[f"gait-platform=={__version__}", *requirements],
    )
    (folder / "card.json").write_text(json.dumps(card, indent=1))


def _trusted_types(model: RegisteredModel) -> list[str]:
    from skops import io

    return io.get_untrusted_types(data=io.dumps(model))


def _save_evaluation(folder: Path, evaluation: Evaluation, trained_on: list[str]) -> None:
    (folder / "details").mkdir(parents=True)
    for name in _OWN_TABLES:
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
