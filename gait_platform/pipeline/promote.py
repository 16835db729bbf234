"""Decides whether a new model version replaces the champion, the version that is in use."""

from collections.abc import Mapping
from dataclasses import dataclass
from statistics import fmean

from gait_platform.errors import count
from gait_platform.evaluation.evidence import Evidence
from gait_platform.store import format_1
from gait_platform.store.registry import Registry
from gait_platform.store.versions import Version

MARGIN = 0.1  # tolerated loss, as a share of the constant baseline's error, or in detection rate
_FALSE_ALARM_COST = 2  # a false alarm costs as much as this many missed changes


@dataclass(frozen=True)
class Decision:
    is_promoted: bool
    reason: str


def decide(new: Evidence, champions: Mapping[int, Evidence]) -> Decision:
    """Compares a new version with `champions`: the champion and its predecessors, by version.

    The new version must be no worse than any of them, so that small losses cannot add up. Each
    version's errors are measured against the labels that it was trained with.
    """
    if new.false_alarms is not None and not (new.constant and new.skill <= 0):
        return _decide_for_personal_baselines(new, champions)
    if new.is_failed:
        return Decision(False, new.reason)
    if not new.is_proven and any(champion.is_proven for champion in champions.values()):
        return Decision(False, f"{new.reason} An unproven version never replaces a proven one.")
    comparisons = [
        _compare_errors(new, champion, number)
        for number, champion in champions.items()
        if champion.is_proven == new.is_proven and champion.held_out == new.held_out
    ]
    if not comparisons:
        return Decision(True, f"{new.reason} No champion had evidence to compare with.")
    slack, comparison = min(comparisons)
    return Decision(slack >= -1e-12, f"{new.reason} {comparison}")


def decide_promotion(registry: Registry, version: Version) -> None:
    """Decides once per version, so that an alias moved by hand stays where it was put."""
    if "promotion" in version.tags or version.damage:
        return
    champion = registry.champion()
    # True if an earlier run was interrupted just after promoting this version.
    is_promoted = champion is not None and champion.number == version.number
    if not is_promoted:
        predecessors = [
            previous
            for previous in registry.line_of(champion)
            if previous.tags["question"] == version.tags["question"]
        ]
        comparable = [
            previous for previous in predecessors if previous.is_tested and not previous.damage
        ]
        decision = decide(
            version.evidence, {previous.number: previous.evidence for previous in comparable}
        )
        tags = {"evidence": version.standing, "reason": decision.reason}
        if is_promoted := decision.is_promoted:
            tags["replaced"] = str(predecessors[0].number) if predecessors else ""
        registry.tag(version, tags)
        if is_promoted:
            registry.promote(version)
        elif predecessors and _is_failed_retest(version, predecessors[0]):
            registry.demote()
        else:
            # Include earlier champions: while proven, they block any unproven new version.
            for previous in comparable:
                if _refutes(version, previous):
                    registry.withdraw_proof(previous, _withdrawal(version, previous))
    registry.tag(version, {"promotion": "promoted" if is_promoted else "not promoted"})


def withdraw_old_proofs(registry: Registry) -> None:
    """Marks each format 1 version as unproven, once. A champion is demoted only if it does no
    better than a constant prediction."""
    for version in registry.versions(code_version=format_1.CODE_VERSION):
        if version.tags.get("reason") != format_1.UNTESTED:
            if (
                version == registry.champion()
                and not version.damage
                and version.evidence.skill <= 0
            ):
                registry.demote()
            registry.tag(version, {"evidence": "unproven", "reason": format_1.UNTESTED})


def _refutes(rejected: Version, champion: Version) -> bool:
    """Whether the rejected version overturns the champion's "proven" status.

    It does if it failed on more subjects than the champion was tested on, or if it is unproven
    despite using the same settings and all of the champion's training trials.
    """
    new, old = rejected.evidence, champion.evidence
    if new.is_proven or not old.is_proven:
        return False
    if new.is_failed and new.subjects > old.subjects:
        return True
    is_same_method = champion.card["settings"].items() <= rejected.card["settings"].items()
    return is_same_method and champion.trained_on <= rejected.trained_on


def _withdrawal(rejected: Version, champion: Version) -> str:
    return (
        f"The proof of version {champion.number}, on {champion.evidence.basis}, was withdrawn: "
        f"version {rejected.number}, on {rejected.evidence.basis}, {rejected.evidence.weakness}."
    )


def _is_failed_retest(rejected: Version, champion: Version) -> bool:
    """Whether the rejected version was trained on the same trials as a format 1 champion, which has
    therefore failed the evidence tests too."""
    is_untested = not champion.is_tested and not champion.damage
    return is_untested and not champion.changed_trials(rejected.trained_on, rejected.held_out_keys)


def _compare_errors(new: Evidence, champion: Evidence, number: int) -> tuple[float, str]:
    """Returns the gain in skill plus `MARGIN` (negative means reject), and an explanation."""
    shared = sorted(new.errors.keys() & champion.errors.keys())
    if 2 * len(shared) >= len(champion.errors):
        new_error, old_error = (
            fmean(side.errors[key] for key in shared) for side in (new, champion)
        )
        scale = champion.constant or 1
        slack = MARGIN + (old_error - new_error) / scale
        figures = (
            f"On the {count(len(shared), 'trial')} it shares with version {number}, its "
            f"{new.measure} is {new_error:.3g} against {old_error:.3g}"
        )
        margin = f"{MARGIN * scale:.3g}"
    else:
        slack, margin = MARGIN + new.skill - champion.skill, f"{100 * MARGIN:g} points"
        figures = (
            f"It shares too few trials with version {number} to compare them. Its error is "
            f"{new.skill:.0%} lower than a constant guess's, against {champion.skill:.0%}"
        )
    verdict = "no worse" if slack >= -1e-12 else "worse"
    return slack, f"{figures}: {verdict} than the best champion, given a margin of {margin}."


def _decide_for_personal_baselines(new: Evidence, champions: Mapping[int, Evidence]) -> Decision:
    """Decides for personal baselines, which need not be proven.

    Their detection rate must exceed their false-alarm rate, and they must do no worse than the
    champions on both simulated (planted) changes and known real ones.
    """
    alarms = new.false_alarms or {}
    if measured := sorted(new.power.keys() & alarms.keys()):
        power, rate = (fmean(side[name] for name in measured) for side in (new.power, alarms))
        if power <= rate:
            return Decision(
                False,
                f"{new.reason} It catches {power:.0%} of planted changes, and alerts on {rate:.0%} "
                "of normal walks, so its alerts are uninformative. Check the baseline walks.",
            )
    comparisons = [_compare_detection(new, other, number) for number, other in champions.items()]
    comparisons += [
        _compare_errors(new, champion, number)
        for number, champion in champions.items()
        if new.errors.keys() & champion.errors.keys()
    ]
    if not (found := [comparison for comparison in comparisons if comparison]):
        return Decision(True, f"{new.reason} There is no earlier model to compare with.")
    slack, comparison = min(found)
    return Decision(slack >= -1e-12, f"{new.reason} {comparison}")


def _compare_detection(new: Evidence, champion: Evidence, number: int) -> tuple[float, str] | None:
    """Like `_compare_errors`, but for power and false-alarm rate on the shared baselines."""
    slack, figures = MARGIN, []
    for what, weight, new_rates, old_rates in (
        ("power", 1, new.power, champion.power),
        ("false-alarm rate", -_FALSE_ALARM_COST, new.false_alarms, champion.false_alarms),
    ):
        if new_rates and old_rates and (shared := sorted(new_rates.keys() & old_rates.keys())):
            now, before = (fmean(side[name] for name in shared) for side in (new_rates, old_rates))
            slack += weight * (now - before)
            figures.append(f"its {what} is {now:.0%} against {before:.0%}")
    if not figures:
        return None
    verdict = "no worse" if slack >= -1e-12 else "worse"
    return slack, (
        f"On the baselines it shares with version {number}, {' and '.join(figures)}: {verdict}, "
        f"given a margin of {100 * MARGIN:g} points, with false alarms counted twice."
    )
