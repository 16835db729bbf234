"""Whether a new version takes the champion's place."""

from collections.abc import Mapping
from dataclasses import dataclass
from statistics import fmean

from gait_platform.errors import count
from gait_platform.evaluation.evidence import Evidence
from gait_platform.store import format_1
from gait_platform.store.registry import Registry
from gait_platform.store.versions import Version

MARGIN = 0.1  # of the constant's error, or of all planted changes
_FALSE_ALARM_COST = 2  # in missed changes


@dataclass(frozen=True)
class Decision:
    is_promoted: bool
    reason: str


def decide(new: Evidence, champions: Mapping[int, Evidence]) -> Decision:
    """`champions` holds the champion and then those before it, by version.

    The new version must be no worse than any of them, so that small losses cannot add up. Each
    version's errors are against the labels that it was trained with.
    """
    if new.false_alarms is not None and not (new.constant and new.skill <= 0):
        return _of_baselines(new, champions)
    if new.is_failed:
        return Decision(False, new.reason)
    if not new.is_proven and any(champion.is_proven for champion in champions.values()):
        return Decision(False, f"{new.reason} An unproven version never replaces a proven one.")
    comparisons = [
        _against(new, champion, number)
        for number, champion in champions.items()
        if champion.is_proven == new.is_proven and champion.held_out == new.held_out
    ]
    if not comparisons:
        return Decision(True, f"{new.reason} No champion had evidence to compare with.")
    room, comparison = min(comparisons)
    return Decision(room >= -1e-12, f"{new.reason} {comparison}")


def decide_promotion(registry: Registry, version: Version) -> None:
    """Decides once per version, so that an alias moved by hand stays where it was put."""
    if "promotion" in version.tags or version.damage:
        return
    champion = registry.champion()
    is_promoted = champion is not None and champion.number == version.number  # and then cut off
    if not is_promoted:
        rivals = [
            rival
            for rival in registry.line_of(champion)
            if rival.tags["question"] == version.tags["question"]
        ]
        sound = [rival for rival in rivals if rival.is_tested and not rival.damage]
        decision = decide(version.evidence, {rival.number: rival.evidence for rival in sound})
        tags = {"evidence": version.standing, "reason": decision.reason}
        if is_promoted := decision.is_promoted:
            tags["replaced"] = str(rivals[0].number) if rivals else ""
        registry.tag(version, tags)
        if is_promoted:
            registry.promote(version)
        elif rivals and _is_failed_retest(version, rivals[0]):
            registry.demote()
    registry.tag(version, {"promotion": "promoted" if is_promoted else "not promoted"})


def withdraw_old_proofs(registry: Registry) -> None:
    """Once for each version of format 1. A champion stays unless it loses to the constant."""
    for version in registry.versions(code_version=format_1.CODE_VERSION):
        if version.tags.get("reason") != format_1.UNTESTED:
            if (
                version == registry.champion()
                and not version.damage
                and version.evidence.skill <= 0
            ):
                registry.demote()
            registry.tag(version, {"evidence": "unproven", "reason": format_1.UNTESTED})


def _is_failed_retest(rejected: Version, champion: Version) -> bool:
    """Whether a champion of format 1 has now failed on the very trials that it learned from."""
    is_untested = not champion.is_tested and not champion.damage
    return is_untested and not champion.changed_trials(rejected.trained_on, rejected.held_out_keys)


def _against(new: Evidence, champion: Evidence, number: int) -> tuple[float, str]:
    """By how much skill the new version clears the margin, and that in words."""
    shared = sorted(new.errors.keys() & champion.errors.keys())
    if 2 * len(shared) >= len(champion.errors):
        ours, theirs = (fmean(side.errors[key] for key in shared) for side in (new, champion))
        scale = champion.constant or 1
        room = MARGIN + (theirs - ours) / scale
        figures = (
            f"On the {count(len(shared), 'trial')} it shares with version {number}, its "
            f"{new.measure} is {ours:.3g} against {theirs:.3g}"
        )
        margin = f"{MARGIN * scale:.3g}"
    else:
        room, margin = MARGIN + new.skill - champion.skill, f"{100 * MARGIN:g} points"
        figures = (
            f"It shares too few trials with version {number} to compare them. It saves "
            f"{new.skill:.0%} of the constant's error, against {champion.skill:.0%}"
        )
    verdict = "no worse" if room >= -1e-12 else "worse"
    return room, f"{figures}: {verdict} than the best champion, given a margin of {margin}."


def _of_baselines(new: Evidence, champions: Mapping[int, Evidence]) -> Decision:
    """A personal baseline needs no proof. It must catch more than it falsely alerts to, and do no
    worse than the champions, on planted changes and on known ones."""
    alarms = new.false_alarms or {}
    if measured := sorted(new.power.keys() & alarms.keys()):
        power, rate = (fmean(side[name] for name in measured) for side in (new.power, alarms))
        if power <= rate:
            return Decision(
                False,
                f"{new.reason} It catches {power:.0%} of planted changes, and alerts on {rate:.0%} "
                "of usual walks, so its alerts say nothing. Check the baseline walks.",
            )
    comparisons = [_against_baselines(new, other, number) for number, other in champions.items()]
    comparisons += [
        _against(new, champion, number)
        for number, champion in champions.items()
        if new.errors.keys() & champion.errors.keys()
    ]
    if not (found := [comparison for comparison in comparisons if comparison]):
        return Decision(True, f"{new.reason} No champion had a baseline to compare with.")
    room, comparison = min(found)
    return Decision(room >= -1e-12, f"{new.reason} {comparison}")


def _against_baselines(new: Evidence, champion: Evidence, number: int) -> tuple[float, str] | None:
    """As `_against`, on the baselines for which both have a figure."""
    room, figures = MARGIN, []
    for what, worth, ours, theirs in (
        ("power", 1, new.power, champion.power),
        ("false-alarm rate", -_FALSE_ALARM_COST, new.false_alarms, champion.false_alarms),
    ):
        if ours and theirs and (shared := sorted(ours.keys() & theirs.keys())):
            now, before = (fmean(side[name] for name in shared) for side in (ours, theirs))
            room += worth * (now - before)
            figures.append(f"its {what} is {now:.0%} against {before:.0%}")
    if not figures:
        return None
    verdict = "no worse" if room >= -1e-12 else "worse"
    return room, (
        f"On the baselines it shares with version {number}, {' and '.join(figures)}: {verdict}, "
        f"given a margin of {100 * MARGIN:g} points, with false alarms counted twice."
    )
