"""Whether a new version takes the champion's place."""

import math
from dataclasses import dataclass
from statistics import fmean

from gait_platform.analyses.results import Evidence
from gait_platform.errors import count
from gait_platform.store.registry import Registry, Version

FEWEST_UNSEEN = 5  # subjects or days; an interval on fewer proves nothing
MARGIN = 0.1  # of the trivial guess's error


@dataclass(frozen=True)
class Decision:
    is_promoted: bool
    is_proven: bool
    reason: str


def decide(new: Evidence, champion: Evidence | None, champion_is_proven: bool = False) -> Decision:
    """Each version's errors are against the labels that it was trained with."""
    is_proven, proof = against_trivial(new)
    if is_proven is False:
        return Decision(False, False, proof)
    if champion is None:
        return Decision(True, bool(is_proven), f"{proof} There was no champion to compare with.")
    if champion_is_proven and not is_proven:
        return Decision(False, False, f"{proof} An unproven version never replaces a proven one.")
    is_no_worse, comparison = _against_champion(new, champion)
    return Decision(is_no_worse, bool(is_proven), f"{proof} {comparison}")


def settle(registry: Registry, version: Version) -> None:
    """Decides once per version, so that an alias moved by hand stays where it was put."""
    if "promotion" in version.tags:
        return
    champion = registry.champion()
    is_promoted = champion is not None and champion.number == version.number  # and then cut off
    if not is_promoted:
        if champion and champion.tags["question"] == version.tags["question"]:
            decision = decide(version.evidence, champion.evidence, is_proven(champion))
        else:
            decision = decide(version.evidence, None)
        proof = "proven" if decision.is_proven else "unproven"
        registry.tag(version, {"evidence": proof, "reason": decision.reason})
        if is_promoted := decision.is_promoted:
            registry.promote(version)
    registry.tag(version, {"promotion": "promoted" if is_promoted else "not promoted"})


def is_proven(version: Version) -> bool:
    return version.tags.get("evidence") == "proven"


def against_trivial(new: Evidence) -> tuple[bool | None, str]:
    """None where the study cannot show it either way."""
    if new.trivial is None or new.error is None:
        return None, "It is unproven, as it has no test against a trivial guess."
    unseen = count(new.unseen, f"unseen {new.unseen_name}")
    if new.unseen < FEWEST_UNSEEN or not math.isfinite(new.error.high):
        return (
            None,
            f"It is unproven, as it was tested on {unseen} and proof takes {FEWEST_UNSEEN}.",
        )
    is_better = bool(new.error.high < new.trivial)
    return is_better, (
        f"On {unseen} its {new.measure} is {new.error.value:.3g} (95% interval up to "
        f"{new.error.high:.3g}), which {'beats' if is_better else 'does not clearly beat'} "
        f"the trivial guess's {new.trivial:.3g}."
    )


def _against_champion(new: Evidence, champion: Evidence) -> tuple[bool, str]:
    shared = sorted(new.errors.keys() & champion.errors.keys())
    if not shared:
        return True, "It shares no held-out result with the champion."
    ours, theirs = (fmean(own.errors[key] for key in shared) for own in (new, champion))
    margin = MARGIN * (champion.trivial or 0)
    is_no_worse = ours <= theirs + margin + 1e-12
    cases = count(len(shared), "subject" if new.trivial is None else "trial")
    return is_no_worse, (
        f"On the {cases} it shares with the champion, its {new.measure} is {ours:.3g} against "
        f"{theirs:.3g}: {'no worse' if is_no_worse else 'worse'}"
        + (f", given a margin of {margin:.3g}." if margin else ".")
    )
