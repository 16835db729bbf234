"""Writes the methods paragraph of an export. It names only the methods that the study used."""

from collections.abc import Iterator
from typing import Any

from gait_platform.errors import count
from gait_platform.evaluation.results import Tables
from gait_platform.outcomes.people import VALID_DAYS
from gait_platform.signals.sensors import placement_of
from gait_platform.study.valid_day import ValidDay

_REFERENCES = {
    "Kirk et al. 2024": "Kirk C, et al. Mobilise-D insights to estimate real-world walking speed "
    "in multiple conditions with a wearable device. Sci Rep 2024;14:1754.",
    "Zijlstra and Hof 2003": "Zijlstra W, Hof AL. Assessment of spatio-temporal gait parameters "
    "from trunk accelerations during human walking. Gait Posture 2003;18(2):1-10.",
    "Straczkiewicz et al. 2023": 'Straczkiewicz M, Huang EJ, Onnela JP. A "one-size-fits-most" '
    "walking recognition method for smartphones, smartwatches, and wearable accelerometers. "
    "NPJ Digit Med 2023;6:29.",
    "van Hees et al. 2013": "van Hees VT, et al. Separating movement and gravity components in an "
    "acceleration signal and implications for the assessment of human daily physical activity. "
    "PLoS One 2013;8(4):e61691.",
    "Hedges 1981": "Hedges LV. Distribution theory for Glass's estimator of effect size and "
    "related estimators. J Educ Stat 1981;6(2):107-128.",
    "Holm 1979": "Holm S. A simple sequentially rejective multiple test procedure. Scand J Stat "
    "1979;6(2):65-70.",
    "Shrout and Fleiss 1979": "Shrout PE, Fleiss JL. Intraclass correlations: uses in assessing "
    "rater reliability. Psychol Bull 1979;86(2):420-428.",
    "Bland and Altman 1986": "Bland JM, Altman DG. Statistical methods for assessing agreement "
    "between two methods of clinical measurement. Lancet 1986;1(8476):307-310.",
}


def methods_text(tables: Tables, settings: dict[str, Any], is_simulated: bool) -> str:
    """Return the paragraph, followed by its references. `settings` are those of the last run."""
    sentences = [
        *["The data are simulated, and are not recordings of people."] * is_simulated,
        *_recordings(tables, settings),
        *_exclusions(tables),
        *_gait(tables, settings),
        *_statistics(tables),
    ]
    paragraph = " ".join(sentences)
    cited = [text for name, text in _REFERENCES.items() if name in paragraph]
    software = f"gait-platform {settings['version']} [software]. MIT licence."
    return "\n".join(["Methods", "", paragraph, "", "References", "", software, *sorted(cited), ""])


def _recordings(tables: Tables, settings: dict[str, Any]) -> Iterator[str]:
    rates = tables["recordings"].groupby("sensor")["rate_hz"].median().dropna()
    sensors = ", ".join(f"{name.replace('_', ' ')} ({hz:.4g} Hz)" for name, hz in rates.items())
    yield (
        f"Recordings of {count(len(tables['subject_gait']), 'subject')} "
        f"({count(len(tables['trials']), 'trial')} on "
        f"{count(len(tables['daily_gait']), 'subject-day')}) were processed with gait-platform "
        f"{settings['version']}, using its default gait parameters."
    )
    if sensors:
        yield f"The sensors, with their median sampling rates, were: {sensors}."
    if not settings["synchronised"]:
        yield "The sensors shared no clock, so no outcome combines the timing of two sensors."
    if settings["timezone"]:
        yield f"Times were taken in the time zone {settings['timezone']}."
    if (start := settings["day_starts_at"][:5]) != "00:00":
        yield f"Each day began at {start}."


def _exclusions(tables: Tables) -> Iterator[str]:
    excluded, statuses = tables["exclusions"], tables["recordings"]["status"]
    trials = excluded.drop_duplicates(["subject", "day", "trial", "reason"])["reason"]
    reasons = "; ".join(f"{why} ({count(n, 'trial')})" for why, n in trials.value_counts().items())
    yield (
        f"Trials were excluded wholly or in part for these reasons: {reasons}."
        if reasons
        else "The investigators excluded no data."
    )
    if refused := int((statuses == "refused").sum()):
        yield f"Of {count(len(statuses), 'recording')}, {refused:,} could not be read."
    for reason, n in tables["subject_gait"]["reason"].value_counts().items():
        yield f"For {count(n, 'subject')}, there were no gait outcomes ({reason[:-1].lower()})."


def _gait(tables: Tables, settings: dict[str, Any]) -> Iterator[str]:
    timed, measured = (
        [
            placement_of(name)
            for name in {*"+".join(tables["trial_gait"][c].dropna()).split("+")} - {""}
        ]
        for c in ("source", "length_source")
    )
    yield (
        "A walking bout was defined as in Mobilise-D: at least four strides of either foot, with "
        "no break over 3 s (Kirk et al. 2024). Bouts with an implausible cadence, speed or stride "
        "length were left out."
    )
    if any(place.counts_only for place in timed):
        yield (
            "At the wrist, thigh or phone, steps were counted from the periodicity of the "
            "acceleration, building on Straczkiewicz et al. 2023."
        )
    if any(not place.is_trunk for place in measured):
        yield "From a leg sensor, stride length was found by integrating the acceleration."
    if any(place.is_trunk for place in measured):
        yield (
            "From the trunk, stride length was estimated with an inverted pendulum model, adapted "
            "from Zijlstra and Hof 2003."
        )
    yield (
        "Variability (the coefficient of variation of stride time within a bout) and step time "
        "asymmetry were computed from steady strides, without starts, stops and turns."
    )
    if (tables["subject_gait"]["basis"] == VALID_DAYS).any():
        yield (
            "Non-wear was detected from lasting stillness, after van Hees et al. 2013. A valid "
            f"day had {ValidDay.model_validate(settings['valid_day']).describe()}. Each person's "
            "outcomes were averaged over their valid days."
        )
    else:
        yield "Each person's outcomes were averaged over their trials."


def _statistics(tables: Tables) -> Iterator[str]:
    if labels := list(tables["group_comparisons"].dropna(subset="p")["label"].unique()):
        yield (
            f"Groups defined by {', '.join(labels)} were compared with Welch's t test, with the "
            "person as the unit of analysis. The effect size was Hedges' g (Hedges 1981), with a "
            "95% confidence interval from the noncentral t distribution. For each grouping, p "
            "values were adjusted over all outcomes and pairs of groups (Holm 1979). Asymmetry "
            "was compared by its absolute value."
        )
    if tables["reliability"]["icc"].notna().any():
        yield (
            "Test-retest reliability between each person's first two days was measured with "
            "ICC(2,1) (Shrout and Fleiss 1979), the standard error of measurement (SEM), the "
            "minimal detectable change (1.96 × √2 × SEM) and 95% limits of agreement (Bland and "
            "Altman 1986)."
        )
