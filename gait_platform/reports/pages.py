"""Fills the HTML templates. All text is escaped, and all images are embedded in the page."""

import base64
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from gait_platform import __version__
from gait_platform.errors import count
from gait_platform.reports import advice, evidence, exposure, provenance
from gait_platform.reports.blocks import Drawing, KeyFigure, Link, Section
from gait_platform.reports.facts import Facts
from gait_platform.study import Study

TEMPLATES = Environment(
    loader=PackageLoader("gait_platform.reports"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
TEMPLATES.globals["version"] = __version__
TEMPLATES.filters["kind"] = lambda block: type(block).__name__
TEMPLATES.filters["base64"] = lambda content: base64.b64encode(content).decode()


def analysis_page(facts: Facts) -> tuple[str, dict[str, Any]]:
    """Return the page's HTML, and the summary that the index shows."""
    report, problem = facts.report, facts.standing["problem"]
    notes = [*evidence.cautions(facts), *facts.notes]
    if left_out := facts.standing["left_out"]:
        notes.append(
            f"Training leaves out {count(left_out, 'archived trial')} whose stored results no "
            "longer fit the study. Restore the recordings to use them."
        )
    cautions = [
        *facts.standing["absences"],
        *notes,
        *(report.cautions if report else ()),
        *(facts.evaluation.notes if facts.evaluation else ()),
    ]
    if report and problem:
        cautions.insert(
            0, f"These figures are of an earlier training. The latest failed: {problem}"
        )
    elif report and not facts.standing["is_trained"]:
        cautions.insert(0, "The training data have changed since these figures were measured.")
    untrained = f"It could not be trained: {problem}" if problem else "No model is trained yet."
    if facts.evaluation and not report:
        untrained = f"{facts.evaluation.evidence.reason} {untrained * bool(problem)}".strip()
    summary = {
        "title": facts.analysis.TITLE,
        "description": facts.study.config.description,
        "answer": report.answer if report else untrained,
        "status": provenance.status(facts),
        "quantity": facts.analysis.quantity,
        "notes": notes,
        "alerts": Counter(alert.kind for alert in facts.rows("alerts")),
    }
    if facts.analysis.IS_PERSONAL:
        headings = "What is watched", "What was found"
    else:
        headings = "What is predicted", "How well, for a new person"
    opening = {
        headings[0]: facts.analysis.purpose,
        headings[1]: summary["answer"],
        "Can you trust it?": f"{advice.trust(facts)} Model status: {summary['status']}",
        "What to do next": advice.next_step(facts),
    }
    details = [
        *(report.sections if report else ()),
        exposure.daily(facts),
        evidence.proof(facts),
        evidence.design(facts),
        provenance.data(facts),
        provenance.model(facts),
    ]
    page = TEMPLATES.get_template("analysis.html").render(
        summary,
        study=facts.study.name,
        name=facts.name,
        is_simulated=facts.standing["is_simulated"],
        key_figures=report.key_figures if report else (),
        cautions=list(dict.fromkeys(cautions)),
        opening=opening,
        alert_section=exposure.alerts(facts),
        details=[section for section in details if section],
    )
    return page, summary


def index_page(
    summaries: dict[str, dict[str, dict[str, Any]]], overviews: Mapping[str, Mapping[str, Any]]
) -> str:
    """Render the list of all reports. `overviews` has the entry of each study with an overview."""
    return TEMPLATES.get_template("index.html").render(studies=summaries, overviews=overviews)


def plain_page(
    study: Study,
    breadcrumbs: Sequence[Link],
    title: str,
    sections: Sequence[Section | None],
    key_figures: Sequence[KeyFigure] = (),
    description: str | None = None,
    answer: str = "",
) -> str:
    return TEMPLATES.get_template("page.html").render(
        breadcrumbs=breadcrumbs,
        title=title,
        description=description,
        answer=answer,
        is_simulated=study.config.simulated,
        key_figures=key_figures,
        sections=[section for section in sections if section],
    )


def svg_file(drawing: Drawing, is_simulated: bool) -> str:
    return TEMPLATES.get_template("figure.svg").render(drawing=drawing, is_simulated=is_simulated)
