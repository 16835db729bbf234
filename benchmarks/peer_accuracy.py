"""Scores mobgap and gaitmap by the rules that score us."""

from functools import partial
from pathlib import Path

import pandas as pd

from benchmarks import accuracy, clinical, outcomes
from benchmarks.accuracy import in_words, read_trials
from benchmarks.peer_process import Peer, for_gaitmap, for_mobgap
from gait_platform.segments import GaitParameters
from gait_platform.segments.checked import Recordings
from gait_platform.signals import Recording, filters
from gait_platform.study import load_study

_LOWER_BACK = GaitParameters().pendulum_height_fraction
_WALKING = {
    "waist_phone": accuracy.walking_on_waist_phone,
    "daily_sports": accuracy.walking_on_daily_sports,
    "lower_back_lab": accuracy.walking_in_daily_life,
}


def peer_results(studies: Path, peer: Peer) -> dict[tuple[str, str], str]:
    """By task and study. Of mobgap's detectors, the better one stands."""

    def on_trunk(task: str, recordings: Recordings) -> pd.DataFrame:
        trunk = recordings.get("pelvis") or recordings["chest"]
        return peer(task, for_mobgap(trunk))[1].assign(event="heel_strike")

    def on_feet(feet: Recordings) -> pd.DataFrame:
        return peer("foot_events", for_gaitmap(feet))[1].melt("side", None, "event", "time_s")

    def best(tallies: dict[str, accuracy.Tally]) -> str:
        name = max(tallies, key=lambda name: tallies[name].f1)
        return f"mobgap {name} {in_words(tallies[name])}"

    found = {}
    for study, score in _WALKING.items():
        tasks = ("GsdIonescu", "GsdIluz")
        found["walking", study] = best({t: score(studies, partial(on_trunk, t)) for t in tasks})
    for task in ("heel strike, trunk", accuracy.WITHOUT_OFFSET):
        score = partial(accuracy.trunk_heel_strikes, studies, task == accuracy.WITHOUT_OFFSET)
        tasks = ("IcdIonescu", "IcdShinImproved")
        found[task, "lower_back_lab"] = best({t: score(partial(on_trunk, t)) for t in tasks})
    for task, event in (("heel strike, foot", "heel_strike"), ("toe-off, foot", "toe_off")):
        tally = accuracy.foot_events(studies, event, find=on_feet)
        found[task, "foot_mocap"] = f"gaitmap Herzer {in_words(tally)}"
    return found | _lengths(studies, peer) | _clinical(studies, peer)


def _clinical(studies: Path, peer: Peer) -> dict[tuple[str, str], str]:
    heights = {"height_m": clinical.HEIGHT_M, "sensor_height_m": _LOWER_BACK * clinical.HEIGHT_M}

    def bouts(recordings: Recordings) -> pd.DataFrame:
        pelvis = recordings["pelvis"]  # at 100 Hz, since mobgap fails at some uneven rates
        channels = (filters.resample(v, pelvis.rate_hz, 100) for v in (pelvis.acc, pelvis.gyr))
        return peer("impaired_bouts", for_mobgap(Recording(100, *channels)) | heights)[1]

    results = clinical.lower_back_words(clinical.walks(studies, True, bouts))
    tasks = zip(clinical.LOWER_BACK_TASKS, results, strict=True)
    return {(task, clinical.DATA): f"mobgap {words}" for task, words in tasks}


def _lengths(studies: Path, peer: Peer) -> dict[tuple[str, str], str]:
    [(_, feet)] = read_trials(studies / "foot_mocap")
    strides = peer("foot_strides", for_gaitmap(feet))[1].rename(columns={"heel_strike": "end_s"})
    words = outcomes.foot_words(outcomes.foot_errors_m(studies, strides))
    found = {("stride length, foot", "foot_mocap"): f"gaitmap {words}"}
    bodies, by_trial = load_study(studies / "lower_back_lab").bodies, []
    for trial, recordings in read_trials(studies / "lower_back_lab"):
        height_m = bodies[trial.subject].height_m
        heights = {"height_m": height_m, "sensor_height_m": _LOWER_BACK * height_m}
        by_trial.append(peer("trunk_strides", for_mobgap(recordings["pelvis"]) | heights)[1])
    errors = outcomes.trunk_words(outcomes.trunk_errors(studies, by_trial))
    for name, words in zip(("speed", "stride length", "cadence"), errors, strict=True):
        found[f"{name}, trunk", "lower_back_lab"] = f"mobgap {words}"
    return found
