"""One column's name: its words, and the unit that it states."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Self

_UNIT_SPELLINGS = {
    "m/s2": r"m/s(ec)?2|m/s/s|ms-2|m_?s2|mps2|m/s_2",
    "mm/s2": r"mm/s(ec)?2|mm/s/s",
    "cm/s2": r"cm/s(ec)?2|cm/s/s",
    "g": r"g|g's|gs",
    "mg": r"mg|milli-?g",
    "deg/s": r"deg(ree)?s?/s(ec(ond)?)?|dps|deg_s|o/s|degs-1",
    "mdeg/s": r"mdps|mdeg/s(ec)?",
    "rad/s": r"rad(ian)?s?/s(ec(ond)?)?|rad_s|rads-1",
    "N": r"n|newtons?",
    "s": r"s|secs?|seconds?",
    "ms": r"ms|msecs?|millis|milliseconds?",
    "us": r"us|usecs?|micros|microseconds?",
    "ns": r"ns|nanos|nanoseconds?",
    "counts": r"counts?|lsb|adc|uncal|raw|no_?units?",
}
_LONGEST_NAME = 200
_BRACKET = re.compile(r"\[([^\[\]]*)\]|\(((?:[^()]|\([^()]*\))*)\)")
_NORTH = re.compile(r"(vel|pos|acc|mag|sample)\w*[ _]n$", re.I)  # N, but no newtons


@dataclass(frozen=True)
class Heading:
    """`words` are in lower case. `unknown_unit` is what stands in a unit's place and is none of
    ours. A maker's layout may also give the sensor that is its `owner`, and its `rate_hz`."""

    position: int
    name: str
    words: tuple[str, ...]
    unit: str | None
    unknown_unit: str = ""
    owner: str = ""
    rate_hz: float | None = None

    @classmethod
    def parse(cls, position: int, name: str, unit_text: str = "") -> Self:
        plain = unicodedata.normalize("NFKC", name[:_LONGEST_NAME])
        bare, brackets = _BRACKET.sub(" ", plain), ["".join(b) for b in _BRACKET.findall(plain)]
        stated = [text for text in (unit_text, *reversed(brackets)) if text.strip()]
        unit = next(filter(None, map(unit_named, stated)), None)
        if not unit and (tail := re.search(r"[ _,](m_s2|deg_s|rad_s|[^ _,]+)$", bare.strip())):
            unit = None if _NORTH.search(bare) else unit_named(tail[1])
            bare = bare.strip()[: tail.start()] if unit else bare
        if gf := re.fullmatch(r"gF([xyz])", bare.strip(), re.I):  # Physics Toolbox's g-force
            return cls(position, name, ("gf", gf[1].lower()), "g")
        # Beside a unit, another bracket is part of the name: Acc X (left) [g].
        bare = " ".join([bare, *(text for text in brackets if unit and not unit_named(text))])
        bare = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", bare).lower()
        bare = re.sub(
            r"(?<![a-z])(a|g|w|m|b|acc|accel|gyr|gyro|mag)([xyz])(?![a-z])", r"\1 \2", bare
        )
        unit = unit or (unit_named(bare) if bare in ("millis", "micros") else None)
        unknown = stated[0] if stated and not unit else ""
        return cls(position, name, tuple(re.findall(r"[^\W_]+", bare)), unit, unknown)


def unit_named(text: str) -> str | None:
    plain = text.lower().replace("²", "2").replace("°", "deg").replace("º", "deg").replace("−", "-")
    plain = re.sub(r"[\s^()*·â]", "", re.sub("[µμ]", "u", plain))
    return next((u for u, spelled in _UNIT_SPELLINGS.items() if re.fullmatch(spelled, plain)), None)
