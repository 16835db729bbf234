"""Summarises a model's held-out results, and decides whether the model counts as proven."""

import math
from dataclasses import dataclass, field
from typing import Any, Self

import pandas as pd

from gait_platform.errors import count, people_and_trials
from gait_platform.evaluation.metrics import Figure, mean_over
from gait_platform.evaluation.permutation import PermutationTest
from gait_platform.study.trial import TRIAL_KEY

MIN_UNSEEN = 5  # subjects or days; with fewer, the interval is unreliable
_SHARE = "share of"  # a measure that starts with these words cannot exceed 1
ONLY_THESE_PEOPLE = (
    "The proof covers only the people that the model learned from, on their other days. Any figure "
    "for a new person was measured, but was not tested against chance."
)
NO_SUBJECT_HELD_OUT = (
    "No subject could be held out, so nothing shows how it does on another person."
)


@dataclass(frozen=True)
class Evidence:
    """A model's held-out errors, compared with baseline models and with chance.

    Every figure is an error, so lower is better. None means that it was not measured. The fields
    are stored under these names:

    - `measure`: the name of the error measure.
    - `errors`, `error`: the model's error on each held-out trial, and its mean error.
    - `constant`, `simple`: the errors of the best constant and of the simple baseline model.
    - `lead`: the simple baseline's error minus the model's, so positive favours the model.
    - `held_out`, `unseen`: the unit that was held out, such as "subject", and their number.
    - `obstacle`: a reason why no result on this study could prove the model.
    - `false_alarms`, `power`: for each personal baseline, the false alarm rate and the share of
      simulated changes that are detected.
    - `level`: the separate evidence for the load level.
    - `withdrawal`: why a later training revoked the model's proven status, from its registry tag.
    """

    measure: str
    errors: dict[str, float] = field(default_factory=dict)
    error: Figure | None = None
    constant: float | None = None
    simple: Figure | None = None
    lead: Figure | None = None
    test: PermutationTest | None = None
    subjects: int = 0
    held_out: str = "subject"
    unseen: int = 0
    obstacle: str | None = None
    false_alarms: dict[str, float] | None = None
    level: "Evidence | None" = None
    power: dict[str, float] = field(default_factory=dict)
    withdrawal: str | None = None

    @classmethod
    def of(
        cls,
        measure: str,
        cases: pd.DataFrame,
        test: PermutationTest | None,
        held_out: str = "subject",
        obstacle: str | None = None,
    ) -> Self:
        """Summarises `cases`, which has one row per held-out trial or stride.

        A row has its trial's key and the errors of the `model`, the `constant` and the `simple`
        baseline.
        """
        units = cases["subject"] + ("\n" + cases["day"] if held_out == "day" else "")
        model, simple = cases["model"].astype(float), cases["simple"].astype(float)
        by_trial = model.groupby([cases[name] for name in TRIAL_KEY]).mean()
        has_baseline = bool(simple.notna().all())
        highest = 1 if measure.startswith(_SHARE) else math.inf
        return cls(
            measure,
            {repr(key): float(error) for key, error in by_trial.items()},
            mean_over(model, units, highest),
            float(cases["constant"].mean()),
            mean_over(simple, units, highest) if has_baseline else None,
            mean_over(simple - model, units, highest, -highest) if has_baseline else None,
            test,
            cases["subject"].nunique(),
            held_out,
            units.nunique(),
            obstacle,
        )

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Self:
        """The inverse of `dataclasses.asdict`."""
        kinds = {"error": Figure, "simple": Figure, "lead": Figure, "test": PermutationTest}
        parts = {name: stored[name] and kind(**stored[name]) for name, kind in kinds.items()}
        parts["level"] = stored["level"] and cls.from_dict(stored["level"])
        return cls(**stored | parts)

    @property
    def basis(self) -> str:
        return people_and_trials(self.subjects, len(self.errors))

    @property
    def skill(self) -> float:
        """The skill score, 1 - error / the constant's error, or NaN if it was not measured."""
        if self.error is None or self.constant is None:
            return math.nan
        return 1 - self.error.value / self.constant if self.constant else 0.0

    @property
    def why_untestable(self) -> str | None:
        """The reason why this study could not prove even a perfect model, or None."""
        if self.obstacle or self.test is None:
            return self.obstacle or "It has had no test against chance."
        if self.unseen < MIN_UNSEEN:
            unseen = count(self.unseen, f"held-out {self.held_out}")
            too_few = f"It was tested on {unseen}, and proof needs {MIN_UNSEEN}."
            return " ".join(filter(None, [too_few, self.test.shortfall]))
        return self.test.shortfall

    @property
    def beats_constant(self) -> bool:
        """Whether the whole 95% interval of the error is below the constant's error."""
        return bool(self.error and self.constant and self.error.high < self.constant)

    @property
    def is_proven(self) -> bool:
        is_passed = self.test is not None and self.test.is_passed
        return is_passed and self.beats_constant and not (self.why_untestable or self.withdrawal)

    @property
    def is_failed(self) -> bool:
        """Whether the model is no better than the constant, or is unproven in an adequate study."""
        return self.skill <= 0 or not (self.is_proven or self.why_untestable)

    @property
    def may_read_pace(self) -> bool:
        """Whether walking speed alone may explain the model's result.

        That is so if the model and the simple baseline both beat the constant, and the model is not
        clearly better than the baseline.
        """
        if not (self.skill > 0 and self.simple and self.lead and self.constant):
            return False
        return self.simple.value < self.constant and not self.lead.low > 0

    @property
    def conclusion(self) -> str:
        """The conclusion in one sentence, for the top of a report."""
        if self.is_proven:
            where = "On these people's other days, the" if self.held_out == "day" else "The"
            return f"{where} model beats guessing, by more than chance would explain."
        if self.constant == 0:
            return "The trials that could be held out all have one label, so they show nothing."
        if self.skill <= 0:
            return "The model does no better than a constant guess."
        if self.why_untestable:
            return "This study's design cannot prove the model."
        comparison = "chance" if self.beats_constant else "a constant guess"
        return f"The data do not show that the model does better than {comparison}."

    @property
    def weakness(self) -> str | None:
        """Why the model is not proven, in words that can follow its name. None if it is proven."""
        if self.skill <= 0:
            return "did no better than a constant guess"
        if self.is_failed:
            baseline = "chance" if self.beats_constant else "a constant guess"
            return f"did not do clearly better than {baseline}"
        return None if self.is_proven else "could not be proven by this study's design"

    @property
    def reason(self) -> str:
        """The grounds for the conclusion, with their figures."""
        sentences = []
        if self.error and self.constant is not None:
            high = self.error.high
            interval = f" (95% interval up to {high:.3g})" if math.isfinite(high) else ""
            verb = "does not clearly beat" if self.skill > 0 else "is no better than"
            sentences.append(
                f"On {self.basis}, its {self.measure} is {self.error.value:.3g}{interval}, which "
                f"{'beats' if self.beats_constant else verb} the best constant's "
                f"{self.constant:.3g}."
            )
        if self.test and self.test.tried:
            sentences.append(str(self.test))
        return " ".join(filter(None, [*sentences, self.why_untestable, self.withdrawal]))

    def with_level_standing(self, predictions: pd.DataFrame) -> pd.DataFrame:
        """Adds `is_level_proven` to predictions that have a `level`."""
        if "level" not in predictions:
            return predictions
        is_proven = self.is_proven and self.level is not None and self.level.is_proven
        flags = pd.Series(is_proven, predictions.index, "boolean")
        return predictions.assign(is_level_proven=flags.mask(predictions["level"].isna()))


def standing(is_proven: bool, is_simulated: bool) -> str:
    """Returns the phrase that describes a model's evidence wherever it is shown."""
    return "proven" + " on simulated data" * is_simulated if is_proven else "unproven"
