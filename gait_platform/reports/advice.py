"""Says whether a model's results can be trusted, and what to do next, from its evidence."""

from gait_platform.reports.facts import Facts


def trust(facts: Facts) -> str:
    if facts.standing["is_simulated"]:
        return (
            "Not for real people: the data are simulated. The figures show that the method runs, "
            "and not how accurate it is on people."
        )
    if not facts.standing["champion"]:
        return "No: nothing is being predicted."
    if facts.standing["evidence"] != "proven":
        if facts.analysis.IS_PERSONAL:
            return (
                "Treat an alert as a reason to look, and its absence as no guarantee. This study "
                "has not shown that the alerts catch known, real changes."
            )
        return "Not yet: this study has not shown that it does better than guessing."
    if confounders(facts):
        return (
            "Only with caution: it beat guessing, but perhaps by recognising when a trial was made."
        )
    if (evidence := facts.evidence_in_use) and evidence.may_read_pace:
        return "Only with caution: it beat guessing, but it was no better than walking pace alone."
    if evidence and evidence.held_out == "day":
        return "Only for the people that it learned from, where it beat guessing on other days."
    return "Yes, for people and conditions like those in this study, where it beat guessing."


def next_step(facts: Facts) -> str:
    evidence = facts.evaluation.evidence if facts.evaluation else None
    if facts.standing["problem"]:
        return "Correct the problem above, and run again. `gait check` lists what the study lacks."
    if facts.standing["is_simulated"]:
        return "Run this analysis on your own recordings. `gait init` drafts a study from a folder."
    if facts.analysis.IS_PERSONAL and facts.standing["champion"]:
        if len(facts.tables["alerts"]):
            return (
                "Review the alerts below. Each person's page, linked from the overview, has more."
            )
        return "Keep recording. Each new day is compared with the person's own baseline."
    if confounders(facts):
        return "Record the conditions on the same day, in a random order, and run again."
    if evidence is None or not evidence.is_proven:
        return (
            "Record more people, each in every condition. `gait check` says what would be enough."
        )
    if evidence.may_read_pace:
        return (
            "Record each condition at several walking speeds, so that pace cannot stand in for it."
        )
    return "Add new recordings to the study, or use `gait predict`. They need no labels."


def confounders(facts: Facts) -> list[str]:
    return [f for f in ("day", "trial order") if facts.audit and facts.audit.is_confounded_with(f)]
