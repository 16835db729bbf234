"""Registers and finds model versions in MLflow. A model is named <study>.<analysis>."""

import json
import math
import re
import shutil
import time
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gait_platform.evaluation.evidence import standing
from gait_platform.evaluation.results import Evaluation
from gait_platform.store import tracking
from gait_platform.store.files import fingerprint, flush
from gait_platform.store.home import Home
from gait_platform.store.model_files import input_schema
from gait_platform.store.versions import WITHDRAWAL, Trained, Version
from gait_platform.store.wheels import share_wheel

if TYPE_CHECKING:
    from mlflow import MlflowClient
    from mlflow.entities.model_registry import ModelVersion

CHAMPION = "champion"
_LOGGED_VARIANTS = ("model", "baseline", "constant", "simple")
_REQUIRED_TAGS = {"fingerprint", "question", "code_version"}
_PAGE_SIZE = 1000


class Registry:
    """The model versions of one analysis. Versions that were registered by hand are ignored."""

    def __init__(self, home: Home, client: "MlflowClient", study: str, analysis: str) -> None:
        self.home, self.client, self.study, self.name = home, client, study, f"{study}.{analysis}"
        self._is_remote = tracking.is_remote(home)
        self._known: dict[tuple[int, str, str | None], Version] = {}

    def latest(self) -> Version | None:
        return next(self._search(1), None)

    def versions(self, **tags: str) -> list[Version]:
        """Returns the versions with these tags, newest first."""
        return list(self._search(_PAGE_SIZE, **tags))

    def line_of(self, champion: Version | None) -> list[Version]:
        """Returns the champion followed by its predecessors, newest first."""
        known = {str(version.number): version for version in self.versions()} if champion else {}
        line = [champion] if champion else []
        while line and (before := known.pop(line[-1].tags.get("replaced", ""), None)):
            line.append(before)
        return line

    def champion(self) -> Version | None:
        found = self.client.search_registered_models(f"name = '{self.name}'")
        number = found[0].aliases.get(CHAMPION) if found else None
        if not number:
            return None
        if self._is_from_pipeline(aliased := self.client.get_model_version(self.name, number)):
            return self._version(aliased)
        return next(self._search(1, promotion="promoted"), None)

    def register(self, trained: Trained, tags: dict[str, str]) -> Version:
        """Stores a model. The version is created last, so it never exists without its files."""
        trained.save(draft := self.home.draft(self.home.mlflow))
        run = self._start_run(trained.evaluation, trained.card["settings"], tags)
        self._log_dataset(run.run_id, trained)
        folder = self._folder_of(run.run_id)
        # Save locally first: an erasure uses these files to find what the server holds.
        if self._is_remote:
            folder.parent.mkdir(parents=True)
            draft.rename(folder)
        self.client.log_artifacts(run.run_id, str(folder if self._is_remote else draft))
        for wheel in folder.glob("model/wheels/*"):
            share_wheel(wheel, self.home.mlflow / "wheels")
        flush(*folder.rglob("*"), folder, *folder.parents[:3])
        shutil.rmtree(draft, ignore_errors=True)
        if not self.client.search_registered_models(f"name = '{self.name}'"):
            self.client.create_registered_model(self.name, description=trained.card["title"])
        created = self.client.create_model_version(
            self.name, f"{run.artifact_uri}/model", run.run_id, tags, description=_describe(trained)
        )
        self.client.set_terminated(run.run_id)
        return self._version(created)

    def end_killed_runs(self) -> None:
        """Marks training runs still shown as running as killed. The caller holds the work lock."""
        if experiment := self.client.get_experiment_by_name(self.study):
            query = f"attributes.status = 'RUNNING' AND attributes.run_name = '{self.name}'"
            for run in self.client.search_runs([experiment.experiment_id], query):
                self.client.set_terminated(run.info.run_id, "KILLED")

    def promote(self, version: Version) -> None:
        self.client.set_registered_model_alias(self.name, CHAMPION, str(version.number))

    def demote(self) -> None:
        self.client.delete_registered_model_alias(self.name, CHAMPION)

    def withdraw_proof(self, version: Version, why: str) -> None:
        description = f"{version.card['title']}: unproven. {why} {_uses(version.card)}"
        self.client.update_model_version(self.name, str(version.number), description)
        self.tag(version, {"evidence": "unproven", WITHDRAWAL: why})

    def retire(self) -> None:
        """Keeps the versions, but leaves none as champion or as up to date."""
        if self.champion():
            self.demote()
        if latest := self.latest():
            self.tag(latest, {"fingerprint": "retired", "question": "retired"})

    def tag(self, version: Version, tags: dict[str, str]) -> None:
        for key, value in tags.items():
            self.client.set_model_version_tag(self.name, str(version.number), key, value)

    def attach_report(self, version: Version, page: Path) -> None:
        self.client.log_artifact(version.run_id, str(page), "report")

    def version_page(self, version: Version) -> str:
        return f"{tracking.ui_url(self.home)}/#/models/{self.name}/versions/{version.number}"

    def report_page(self, version: Version) -> str:
        experiment = self.client.get_run(version.run_id).info.experiment_id
        run = f"{tracking.ui_url(self.home)}/#/experiments/{experiment}/runs/{version.run_id}"
        return f"{run}/artifacts/report/index.html"

    def _log_dataset(self, run_id: str, trained: Trained) -> None:
        """Logs the training data's digest, columns and size. No rows leave the home."""
        from mlflow.entities import Dataset, DatasetInput, InputTag

        features = trained.card["features"]
        sizes = {"trials": len(trained.trained_on), "subjects": len(trained.card["subjects"])}
        dataset = Dataset(
            f"{self.study}.{features}",
            fingerprint(sorted(trained.trained_on)),
            "local",
            json.dumps({"uri": f"lake/{self.study}/{features}"}),
            json.dumps({"mlflow_colspec": input_schema(trained.rows).to_dict()}),
            json.dumps({"num_rows": len(trained.rows), **sizes}),
        )
        purpose = InputTag("mlflow.data.context", "training")
        self.client.log_inputs(run_id, [DatasetInput(dataset, [purpose])])

    def _start_run(
        self, evaluation: Evaluation, settings: dict[str, Any], tags: dict[str, str]
    ) -> Any:
        from mlflow.entities import Metric, Param

        if experiment := self.client.get_experiment_by_name(self.study):
            experiment_id = experiment.experiment_id
            if experiment.lifecycle_stage == "deleted":
                self.client.restore_experiment(experiment_id)
        else:
            in_home = f"{tracking.artifacts_uri(self.home)}/{self.study}"
            location = None if self._is_remote else in_home
            kind = {"mlflow.experimentKind": "custom_model_development"}  # which pages the UI shows
            experiment_id = self.client.create_experiment(self.study, location, kind)
        run = self.client.create_run(experiment_id, tags=tags, run_name=self.name).info
        self.client.set_terminated(run.run_id, "KILLED")  # until `register` marks it as finished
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

    def _search(self, page_size: int, **tags: str) -> Iterator[Version]:
        conditions = [f"name = '{self.name}'", *(f"tags.{k} = '{v}'" for k, v in tags.items())]
        token = None
        while True:
            page = self.client.search_model_versions(
                " AND ".join(conditions), page_size, ["version_number DESC"], token
            )
            yield from map(self._version, filter(self._is_from_pipeline, page))
            if not (token := page.token):
                return

    def _is_from_pipeline(self, found: "ModelVersion") -> bool:
        """Tags are not enough, because MLflow's UI can copy a tagged version from another model."""
        is_copy = str(found.source).startswith("models:")
        return found.tags.keys() >= _REQUIRED_TAGS and bool(found.run_id) and not is_copy

    def _folder_of(self, run_id: str) -> Path:
        return self.home.mlflow.joinpath("artifacts", self.study, run_id, "artifacts")

    def _version(self, found: "ModelVersion") -> Version:
        """Returns one shared object per version, so that its files are verified only once.

        Withdrawing a version's "proven" status gives a new object, since its evidence is cached.
        """
        number, run_id = int(found.version), str(found.run_id)
        new = Version(
            self.name, number, run_id, {}, self._folder_of(run_id), found.creation_timestamp / 1000
        )
        if self._is_remote and not new.folder.exists():
            self._download(new)
        version = self._known.setdefault((number, run_id, found.tags.get(WITHDRAWAL)), new)
        version.tags.clear()
        version.tags.update(found.tags)
        return version

    def _download(self, version: Version) -> None:
        """Copies a version from a remote server into the home, where the workers can read it."""
        draft = self.home.draft(self.home.mlflow)
        self.client.download_artifacts(version.run_id, "", str(draft))
        version.folder.parent.mkdir(parents=True, exist_ok=True)
        draft.rename(version.folder)


def _describe(trained: Trained) -> str:
    evidence, is_simulated = trained.evaluation.evidence, trained.card["study"]["simulated"]
    proof = standing(evidence.is_proven, is_simulated)
    return f"{trained.card['title']}: {proof}. {evidence.reason} {_uses(trained.card)}"


def _uses(card: dict[str, Any]) -> str:
    caution = "Simulated data say nothing of accuracy on people. " * card["study"]["simulated"]
    return (
        f"{caution}It scores rows of `{card['features']}`. It is a research tool, and makes no "
        "diagnosis."
    )
