"""Recognises the words that people and devices use for a sensor's position on the body."""

import re

from gait_platform.signals.sensors import SENSORS, SIDES, side_of

_NAMES = {
    "chest": {"chest", "sternum", "torso", "thorax", "trunk"},
    "pelvis": {"pelvis", "lumbar", "sacrum", "waist", "hip", "back", "lowerback", "l5"},
    "shank": {"shank", "ankle", "shin", "leg", "lowerleg", "tibia"},
    "foot": {"foot", "feet", "shoe"},
    "insole": {"insole", "insoles", "sole"},
    "thigh": {"thigh", "femur", "upperleg"},
    "wrist": {"wrist", "watch", "smartwatch"},
    "phone": {"phone", "smartphone", "iphone", "pocket", "frontpocket", "backpocket"},
}
_UNSUPPORTED_PLACES = {"arm", "forearm", "hand", "head"}
_DEVICES = {"watch", "smartwatch", "phone", "smartphone", "iphone"}
_QUALIFIERS = {*SIDES, "l", "r", "lt", "rt", "lower"}
_NUMBERED_PLACE = re.compile(  # wrist34
    rf"((?<![a-z])(?:left|right)?(?:{'|'.join(_UNSUPPORTED_PLACES.union(*_NAMES.values()))}))"
    r"(?<!\d)(?=\d)"
)


def words_of(name: str) -> list[str]:
    """Split a name into words: 'LeftAnkle', 'LAnkle' and 'leftankle' give left (or l) and ankle."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[LR])(?=[A-Z][a-z])", " ", name).lower()
    spaced = re.sub(r"(upper)[\W_]+(?=leg)", r"\1", spaced)
    spaced = _NUMBERED_PLACE.sub(r"\1 ", spaced)
    return re.findall(r"(?:left|right)|[^\W_]+", spaced)


def is_named_for(name: str, sensor: str) -> bool:
    """Return whether a name such as 'Left Ankle' or 'walk1_lumbar' refers to the sensor's place."""
    words, side = words_of(name), side_of(sensor)
    is_on_side = side is None or _is_on(side, words)
    return is_on_side and not _NAMES[sensor.split("_")[-1]].isdisjoint(words)


def sensor_named_in(name: str) -> str | None:
    """Return the sensor that a name refers to.

    If several match, prefer the one whose own name appears, as in 'hip_belt_left_foot'. A word for
    a device counts only if there is none for a place: 'waist_phone' is the pelvis. A name that
    mentions a pocket always means 'phone'.
    """
    words = words_of(name)
    if any(word.endswith("pocket") for word in words):
        return "phone"
    if not (set().union(*_NAMES.values()) - _DEVICES).isdisjoint(words):
        words = [word for word in words if word not in _DEVICES]
    named = [sensor for sensor in SENSORS if is_named_for(" ".join(words), sensor)]
    return min(named, key=lambda sensor: sensor.split("_")[-1] not in words, default=None)


def side_named_in(name: str) -> str | None:
    words = words_of(name)
    sides = [side for side in SIDES if _is_on(side, words)]
    return sides[0] if len(sides) == 1 else None


def names_a_place(name: str) -> bool:
    return not _UNSUPPORTED_PLACES.union(_QUALIFIERS, *_NAMES.values()).isdisjoint(words_of(name))


def unusable_place_in(name: str) -> str | None:
    """Return a word for an unsupported place, or for a leg position, which needs a side."""
    legs = _NAMES["shank"] | _NAMES["foot"]
    return next((word for word in words_of(name) if word in _UNSUPPORTED_PLACES | legs), None)


def only_names(text: str, sensor: str) -> bool:
    """Return whether the text consists only of words for this sensor's place or for a side.

    A phone's pocket is not such a word, since it tells one trial from another.
    """
    names = _NAMES[sensor.split("_")[-1]] | _QUALIFIERS
    return all(word in names and not word.endswith("pocket") for word in words_of(text))


def _is_on(side: str, words: list[str]) -> bool:
    return not {side, side[0], f"{side[0]}t"}.isdisjoint(words)
