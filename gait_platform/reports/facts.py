"""The inputs of an analysis's report page."""

from dataclasses import dataclass
from typing import Any, ClassVar, Protocol

import pandas as pd

from gait_platform.evaluation.audit import Audit
from gait_platform.evaluation.evidence import Evidence
from gait_platform.evaluation.results import Evaluation, Tables
from gait_platform.reports.blocks import Report
from gait_platform.study import Study


class Analysis(Protocol):
    """The attributes of a method that its report page needs."""

    TITLE: ClassVar[str]
    PAPER: ClassVar[str]
    IS_PERSONAL: ClassVar[bool]

    @property
    def purpose(self) -> str: ...

    @property
    def quantity(self) -> str: ...

    def model_dump(self, *, mode: str) -> dict[str, Any]: ...


@dataclass(frozen=True, eq=False)
class Facts:
    """Everything that an analysis's report page shows.

    `report` is the method's own part, which needs a model trained by this release. `standing`
    describes the latest version and the champion. `notes` say which findings it cannot give.
    `tables` are the analysis's warehouse rows, and `timelines` its frames on the days plotted.
    `evaluation` is the latest version's. `evidence_in_use` is the champion's, if there is one.
    """

    study: Study
    name: str
    analysis: Analysis
    is_daily: bool
    feature_needs: str
    report: Report | None
    evaluation: Evaluation | None
    evidence_in_use: Evidence | None
    audit: Audit | None
    notes: list[str]
    standing: dict[str, Any]
    tables: Tables
    timelines: pd.DataFrame
    recordings: pd.DataFrame
    with_walking: set[tuple[str, str, str]]
    with_features: set[tuple[str, str, str]]

    def rows(self, table: str) -> list[Any]:
        return list(self.tables[table].itertuples())
