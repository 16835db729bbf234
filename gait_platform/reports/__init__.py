"""Self-contained HTML pages from results."""

from gait_platform.reports.facts import Facts
from gait_platform.reports.pages import analysis_page, index_page

__all__ = ["Facts", "analysis_page", "index_page"]
