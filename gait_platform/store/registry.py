"""Model versions in MLflow. The model's name is <study>.<analysis>."""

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
from gait_platform.store.versions import Trained, Version

if TYPE_CHECKING:
    from mlflow import MlflowClient
    from mlflow.entities.model_registry import ModelVersion

CHAMPION = "champion"
_LOGGED_VARIANTS = ("model", "baseline", "constant", "simple")
_OUR_TAGS = {"fingerprint", "question", "code_version"}
_PAGE = 1000


class Registry:
    """One analysis's versions. Those that somebody registered by hand are passed over."""

    def __init__(self, home: Home, client: "MlflowClient", study: str, analysis: str) -> None:
        self.home, self.client, self.study, self.name = home, client, study, f"{study}.{analysis}"
        self._is_remote = tracking.is_remote(home)
        self._known: dict[tuple[int, str], Version] = {}

    def latest(self) -> Version | None:
        return next(self._search(1), None)

    def versions(self, **tags: str) -> list[Version]:
        """Those with these tags, the newest first."""
        return list(self._search(_PAGE, **tags))

    def line_of(self, champion: Version | None) -> list[Version]:
        """The champion, the one that it replaced, and so on."""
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
        if self._is_ours(aliased := self.client.get_model_version(self.name, number)):
            return self._version(aliased)
        return next(self._search(1, promotion="promoted"), None)

    def register(self, trained: Trained, tags: dict[str, str]) -> Version:
        """The version appears last, once its files are stored, so one that exists is whole."""
        trained.save(draft := self.home.draft(self.home.mlflow))
        run = self._start_run(trained.evaluation, trained.card["settings"], tags)
        self._log_dataset(run.run_id, trained)
        folder = self._folder_of(run.run_id)
        if self._is_remote:  # first, since an erasure finds what a server holds by these files
            folder.parent.mkdir(parents=True)
            draft.rename(folder)
        self.client.log_artifacts(run.run_id, str(folder if self._is_remote else draft))
        flush(*folder.rglob("*"), folder, *folder.parents[:3])
        self.client.set_terminated(run.run_id)
        shutil.rmtree(draft, ignore_errors=True)
        if not self.client.search_registered_models(f"name = '{self.name}'"):
            self.client.create_registered_model(self.name, description=trained.card["title"])
        created = self.client.create_model_version(
            self.name, f"{run.artifact_uri}/model", run.run_id, tags, description=_describe(trained)
        )
        return self._version(created)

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

    def version_page(self, version: Version) -> str:
        return f"{tracking.ui_url(self.home)}/#/models/{self.name}/versions/{version.number}"

    def report_page(self, version: Version) -> str:
        experiment = self.client.get_run(version.run_id).info.experiment_id
        run = f"{tracking.ui_url(self.home)}/#/experiments/{experiment}/runs/{version.run_id}"
        return f"{run}/artifacts/report/index.html"

    def _log_dataset(self, run_id: str, trained: Trained) -> None:
        """By its digest, its columns and its size. No row leaves the home."""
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
            yield from map(self._version, filter(self._is_ours, page))
            if not (token := page.token):
                return

    def _is_ours(self, found: "ModelVersion") -> bool:
        """MLflow's UI can copy a version, tags and all, from another model."""
        is_copy = str(found.source).startswith("models:")
        return found.tags.keys() >= _OUR_TAGS and bool(found.run_id) and not is_copy

    def _folder_of(self, run_id: str) -> Path:
        return self.home.mlflow.joinpath("artifacts", self.study, run_id, "artifacts")

    def _version(self, found: "ModelVersion") -> Version:
        """One object for each, so that its files are checked once."""
        number, run_id = int(found.version), str(found.run_id)
        new = Version(self.name, number, run_id, {}, self._folder_of(run_id))
        if self._is_remote and not new.folder.exists():
            self._download(new)
        version = self._known.setdefault((number, run_id), new)
        version.tags.clear()
        version.tags.update(found.tags)
        return version

    def _download(self, version: Version) -> None:
        """The home keeps a copy of each version on a team's server, for its workers to read."""
        draft = self.home.draft(self.home.mlflow)
        self.client.download_artifacts(version.run_id, "", str(draft))
        version.folder.parent.mkdir(parents=True, exist_ok=True)
        draft.rename(version.folder)


def _describe(trained: Trained) -> str:
    evidence, is_simulated = trained.evaluation.evidence, trained.card["study"]["simulated"]
    caution = " Simulated data say nothing of accuracy on people." * is_simulated
    return (
        f"{trained.card['title']}: {standing(evidence.is_proven, is_simulated)}. {evidence.reason}"
        f"{caution} It scores rows of `{trained.card['features']}`. It is a research tool, and "
        "makes no diagnosis."
    )
