"""One subject-day: the unit of work, and of staleness."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from gait_platform.pipeline.stages import STAGES
from gait_platform.store.files import fingerprint
from gait_platform.store.home import Home
from gait_platform.store.lake import Entry
from gait_platform.study.config import StudyConfig
from gait_platform.study.model import Trial


@dataclass(frozen=True)
class Partition:
    """`inputs` is the fingerprint of its files, and of the cells and settings that affect them."""

    home: Home
    folder: Path
    config: StudyConfig
    subject: str
    day: str
    trials: list[Trial]
    inputs: str
    _fingerprints: dict[str, str] = field(default_factory=dict, repr=False)

    @property
    def key(self) -> str:
        """As Dagster shows it. Dagster gives a meaning to some punctuation, so that is escaped."""
        subject = re.sub(r"[^\w -]", lambda mark: "%" + mark[0].encode().hex("%"), self.subject)
        return f"{subject}_{self.day or 'undated'}"

    def entry(self, stage: str) -> Entry:
        version = self._fingerprint(stage)
        return Entry(self.home, self.config.name, stage, version, self.subject, self.day)

    def _fingerprint(self, name: str) -> str:
        if name not in self._fingerprints:
            stage = STAGES[name]
            upstream = [self._fingerprint(above) for above in stage.upstream] or self.inputs
            self._fingerprints[name] = fingerprint(name, stage.version, upstream)
        return self._fingerprints[name]


def trial_inputs(config: StudyConfig, trial: Trial, digests: dict[str, str]) -> str:
    """Labels are not among them, so editing one recomputes nothing."""
    files = {
        sensor: [name, digests[name], config.sensors[sensor].model_dump_json(exclude_defaults=True)]
        for sensor, name in trial.files.items()
    }
    cells = [trial.key, trial.start_s, trial.end_s, trial.is_reference]
    return fingerprint(files, cells, config.timezone, config.date_order)
