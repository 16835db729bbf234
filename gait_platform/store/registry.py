"""Model versions in MLflow, each with its evaluation. The model's name is <study>.<analysis>."""

import importlib
import json
import math
import pkgutil
import re
import shutil
import time
from dataclasses import asdict, dataclass
from functools import cached_property
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gait_platform import __version__, models
from gait_platform.analyses.results import Evaluation, Tables
from gait_platform.errors import GaitError
from gait_platform.evaluation.evidence import Evidence, standing
from gait_platform.models.registered import RegisteredModel
from gait_platform.store import format_1, tracking
from gait_platform.store.home import Home
from gait_platform.store.lake import read_table, write_table

if TYPE_CHECKING:
    from mlflow import MlflowClient
    from mlflow.entities.model_registry import ModelVersion

CHAMPION = "champion"
_OWN_TABLES = ("metrics", "trials", "frames")
_LOGGED_VARIANTS = ("model", "baseline", "constant", "simple")
_LIBRARIES = ("numpy", "pandas", "scikit-learn", "scipy", "skops")


@dataclass(frozen=True)
class Version:
    """`folder` holds its run's artifacts."""

    name: str
    number: int
    run_id: str
    tags: dict[str, str]
    folder: Path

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
        folder = self.folder / "evaluation"
        own = {name: read_table(folder / f"{name}.parquet") for name in _OWN_TABLES}
        notes = self._json("evaluation/notes.json")
        return Evaluation(evidence=self.evidence, details=self._details(), notes=notes, **own)

    def model(self) -> RegisteredModel:
        from mlflow import sklearn

        return sklearn.load_model((self.folder / "model").as_uri())

    def _details(self) -> Tables:
        paths = self.folder.glob("evaluation/details/*.parquet")
        return {path.stem: read_table(path) for path in paths}

    def _json(self, name: str) -> Any:
        try:
            return json.loads((self.folder / name).read_bytes())
        except (FileNotFoundError, ValueError):
            raise GaitError(
                f"version {self.number} of {self.name} has lost {self.folder / name}. Restore it, "
                "or delete that version in MLflow."
            ) from None


class Registry:
    """One analysis's versions."""

    def __init__(self, home: Home, client: "MlflowClient", study: str, analysis: str) -> None:
        self.home, self.client, self.study, self.name = home, client, study, f"{study}.{analysis}"

    def latest(self) -> Version | None:
        found = self.client.search_model_versions(
            f"name = '{self.name}'", max_results=1, order_by=["version_number DESC"]
        )
        return self._version(found[0]) if found else None

    def versions(self, **tags: str) -> list[Version]:
        """Those with these tags."""
        conditions = [f"name = '{self.name}'", *(f"tags.{k} = '{v}'" for k, v in tags.items())]
        return [
            self._version(v) for v in self.client.search_model_versions(" AND ".join(conditions))
        ]

    def line_of(self, champion: Version | None) -> list[Version]:
        """The champion, the one that it replaced, and so on."""
        known = {str(own.number): own for own in self.versions()} if champion else {}
        line = [champion] if champion else []
        while line and (before := known.pop(line[-1].tags.get("replaced", ""), None)):
            line.append(before)
        return line

    def champion(self) -> Version | None:
        found = self.client.search_registered_models(f"name = '{self.name}'")
        number = found[0].aliases.get(CHAMPION) if found else None
        return self._version(self.client.get_model_version(self.name, number)) if number else None

    def register(
        self,
        model: RegisteredModel,
        evaluation: Evaluation,
        card: dict[str, Any],
        trained_on: list[str],
        tags: dict[str, str],
    ) -> Version:
        """The version appears last, so one that exists is whole."""
        draft = self.home.draft()
        _save_model(draft / "model", model, card)
        _save_evaluation(draft / "evaluation", evaluation, trained_on)
        run = self._start_run(evaluation, card["settings"], tags)
        self.client.log_artifacts(run.run_id, str(draft))
        self.client.set_terminated(run.run_id)
        shutil.rmtree(draft)
        if not self.client.search_registered_models(f"name = '{self.name}'"):
            self.client.create_registered_model(self.name, description=card["title"])
        source = f"{run.artifact_uri}/model"
        return self._version(self.client.create_model_version(self.name, source, run.run_id, tags))

    def promote(self, version: Version) -> None:
        self.client.set_registered_model_alias(self.name, CHAMPION, str(version.number))

    def demote(self) -> None:
        self.client.delete_registered_model_alias(self.name, CHAMPION)

    def retire(self) -> None:
        """The versions stay, but none is champion or counts as current any more."""
        if self.champion():
            self.demote()
        if latest := self.latest():
            self.tag(latest, {"fingerprint": "retired", "question": "retired"})

    def tag(self, version: Version, tags: dict[str, str]) -> None:
        for key, value in tags.items():
            self.client.set_model_version_tag(self.name, str(version.number), key, value)

    def attach_report(self, version: Version, page: Path) -> None:
        self.client.log_artifact(version.run_id, str(page), "report")

    def report_page(self, version: Version) -> str:
        """Its path in MLflow's UI."""
        experiment = self.client.get_run(version.run_id).info.experiment_id
        return f"#/experiments/{experiment}/runs/{version.run_id}/artifacts/report/index.html"

    def _start_run(
        self, evaluation: Evaluation, settings: dict[str, Any], tags: dict[str, str]
    ) -> Any:
        from mlflow.entities import Metric, Param

        if experiment := self.client.get_experiment_by_name(self.study):
            experiment_id = experiment.experiment_id
            if experiment.lifecycle_stage == "deleted":
                self.client.restore_experiment(experiment_id)
        else:
            location = f"{tracking.artifacts_uri(self.home)}/{self.study}"
            kind = {"mlflow.experimentKind": "custom_model_development"}  # which pages the UI shows
            experiment_id = self.client.create_experiment(self.study, location, kind)
        run = self.client.create_run(experiment_id, tags=tags, run_name=self.name).info
        now_ms = round(1000 * time.time())
        figures = {
            re.sub(r"[^\w./-]+", "_", f"{row.protocol}/{row.variant}/{row.metric}"): row.value
            for row in evaluation.metrics.itertuples()
            if row.variant in _LOGGED_VARIANTS and math.isfinite(row.value)
        }
        self.client.log_batch(
            run.run_id,
            [Metric(name, value, now_ms, 0) for name, value in figures.items()],
            [Param(name, str(value)) for name, value in settings.items()],
        )
        return run

    def _version(self, found: "ModelVersion") -> Version:
        run_id = str(found.run_id)
        folder = self.home.mlflow.joinpath("artifacts", self.study, run_id, "artifacts")
        return Version(self.name, int(found.version), run_id, dict(found.tags), folder)


def _save_model(folder: Path, model: RegisteredModel, card: dict[str, Any]) -> None:
    from mlflow import sklearn

    requirements = [f"{name}=={metadata.version(name)}" for name in _LIBRARIES]
    sklearn.save_model(
        model,
        str(folder),
        serialization_format="skops",
        skops_trusted_types=_trusted_types(),
        # Given, since inferring them takes a hundred times as long as saving.
        pip_requirements=[f"gait-platform=={__version__}", *requirements],
    )
    (folder / "card.json").write_text(json.dumps(card, indent=1))


def _trusted_types() -> list[str]:
    """Our own estimators and their parts, and scikit-learn's tree."""
    names = ["sklearn.tree._tree.Tree"]
    for found in pkgutil.iter_modules(models.__path__, f"{models.__name__}."):
        members = vars(importlib.import_module(found.name)).items()
        names += [
            f"{found.name}.{name}"
            for name, member in members
            if isinstance(member, type) and member.__module__ == found.name
        ]
    return names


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
