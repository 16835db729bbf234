"""What a report is made from."""

from dataclasses import dataclass
from typing import Any, ClassVar, Protocol

import pandas as pd

from gait_platform.evaluation.audit import Audit
from gait_platform.evaluation.results import Evaluation, Tables
from gait_platform.features.table import FeatureTable
from gait_platform.reports.blocks import Report
from gait_platform.study import Study


class Analysis(Protocol):
    """What a page tells of a method and its settings."""

    TITLE: ClassVar[str]
    PAPER: ClassVar[str]
    IS_PERSONAL: ClassVar[bool]
    FEATURES: ClassVar[FeatureTable]

    @property
    def feature_needs(self) -> str: ...

    def model_dump(self, *, mode: str) -> dict[str, Any]: ...


@dataclass(frozen=True, eq=False)
class Facts:
    """`report` is the method's own part, which needs a version trained by this release.
    `standing` tells of the latest version and the champion, and `notes` of findings that are
    switched off. `tables` are the analysis's rows in the warehouse, and `timelines` its frames on
    the few days that are drawn."""

    study: Study
    name: str
    analysis: Analysis
    report: Report | None
    evaluation: Evaluation | None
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
