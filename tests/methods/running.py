"""Runs an analysis on a study folder as the pipeline does, with no lake and no registry."""

import io
import pickle
from dataclasses import dataclass, field, replace
from itertools import groupby

import pandas as pd
import skops.io

from gait_platform import plugins
from gait_platform.estimators.registered import RegisteredModel
from gait_platform.estimators.rows import unstacked
from gait_platform.evaluation.results import Dataset, Outcome, Scored, is_among, of_trials
from gait_platform.methods import method_named
from gait_platform.methods.base import Analysis
from gait_platform.study.trial import TRIAL_KEY

ALL_METHODS = {name: method_named(name) for name in plugins.built_in(plugins.METHODS)}
# Those that score single trials.
METHODS = {name: method for name, method in ALL_METHODS.items() if name != "gait_change"}
SCORES = [
    *("value", "low", "high", "label", "level", "probability"),
    *("threshold", "si_std_change", "si_std_error", "measure", "measure_change"),
    *("is_unfamiliar", "bound", "is_personal", "is_level_proven", "mass_probabilities"),
]


@dataclass(frozen=True)
class Prepared:
    """`features` stacks the tables. It has no labels, so a test can change those in `trials`."""

    analysis: Analysis
    trials: pd.DataFrame
    features: pd.DataFrame
    bouts: pd.DataFrame
    evaluation_rows: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def rows(self):
        return self.features.merge(self.trials, on=TRIAL_KEY)

    @property
    def data(self):
        needs = self.analysis.requirements
        extra = {table.name: self.evaluation_rows for table in needs.evaluation_tables}
        return Dataset(self.trials, extra | self.by_name(self.rows))

    def by_name(self, rows):
        names = [table.name for table in self.analysis.requirements.tables]
        if len(names) == 1:
            return {names[0]: rows}
        return {name: own.reset_index(drop=True) for name, own in unstacked(rows, names).items()}

    def with_settings(self, **settings):
        analysis, features = self.analysis.model_copy(update=settings), self.features
        if len(tables := analysis.requirements.tables) < len(self.analysis.requirements.tables):
            features = self.by_name(features)[tables[0].name].dropna(axis="columns", how="all")
        return replace(self, analysis=analysis, features=features)

    def with_labels(self, **columns):
        return replace(self, trials=self.trials.assign(**columns))

    def only(self, is_wanted):
        trials = self.trials[is_wanted].reset_index(drop=True)
        return replace(self, trials=trials, bouts=self.bouts[is_among(self.bouts, trials)])


@dataclass(frozen=True)
class Run:
    analysis: Analysis
    model: RegisteredModel
    outcome: Outcome
    scored: Scored

    @property
    def evaluation(self):
        return self.outcome.evaluation

    def __getitem__(self, table):
        return self.outcome.tables[table]

    def figure(self, protocol, metric, variant="model"):
        return self.evaluation.figure(protocol, variant, metric)

    def findings(self, **settings):
        return self.analysis.model_copy(update=settings).findings(self.scored)

    def report(self):
        return self.analysis.report(self.outcome)


def featurised(analysis, trials, segmented):
    """`segmented` holds a SegmentedTrial for each trial's key."""
    features, bouts, more = [], [], [pd.DataFrame()]
    for _, group in groupby(sorted(segmented), lambda key: key[:3]):
        keys = list(group)
        tables = [t.of_day([segmented[key] for key in keys]) for t in analysis.requirements.tables]
        for key, *of_trial in zip(keys, *tables, strict=True):
            columns = dict(zip(TRIAL_KEY, key, strict=True))
            features += [rows.assign(**columns) for rows in of_trial]
            bouts.append(segmented[key].walking_bouts.assign(**columns))
        for table in analysis.requirements.evaluation_tables:
            for key, rows in zip(keys, table.of_day([segmented[k] for k in keys]), strict=True):
                more.append(rows.assign(**dict(zip(TRIAL_KEY, key, strict=True))))
    return Prepared(analysis, trials, _stacked(features), _stacked(bouts), _stacked(more))


def run(prepared):
    analysis, data = prepared.analysis, prepared.data
    model, evaluation = analysis.train(data.only(analysis.is_training(data.trials)), _map_pickled)
    evaluation = replace(
        evaluation,
        **{name: _stored(getattr(evaluation, name)) for name in ("metrics", "trials", "frames")},
        details={name: _stored(table) for name, table in evaluation.details.items()},
    )
    rest = of_trials(
        prepared.by_name(prepared.rows), data.trials[~is_among(data.trials, evaluation.trials)]
    )
    tables = {
        "predictions": _scores([evaluation.trials, model.predict_trials(rest)], TRIAL_KEY),
        "frame_predictions": _scores(
            [evaluation.frames, model.predict_frames(rest)], [*TRIAL_KEY, "start_s", "end_s"]
        ),
    }
    scored = Scored(data.trials.assign(is_read=True), prepared.bouts, *tables.values(), evaluation)
    tables |= {name: _stored(table) for name, table in analysis.findings(scored).items()}
    return Run(analysis, model, Outcome(evaluation, data.trials, tables), scored)


def _map_pickled(function, folds):
    """Sends everything through pickle, as a pool of processes would."""
    function, folds = pickle.loads(pickle.dumps((function, folds)))
    return pickle.loads(pickle.dumps([function(fold) for fold in folds]))


def reloaded(model):
    stored = skops.io.dumps(model)
    return skops.io.loads(stored, trusted=skops.io.get_untrusted_types(data=stored))


def _stacked(tables):
    return pd.concat([table for table in tables if len(table)] or tables[:1], ignore_index=True)


def _scores(tables, key):
    table = _stacked(tables).reindex(columns=[*key, *SCORES])
    return _stored(table.assign(is_unfamiliar=table["is_unfamiliar"].eq(True)))


def _stored(table):
    """Through Parquet, as in the lake."""
    assert all(isinstance(name, str) for name in table.columns)
    return pd.read_parquet(io.BytesIO(table.to_parquet(index=False)))
