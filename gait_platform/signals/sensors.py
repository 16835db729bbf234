"""The places where a sensor can be worn."""

SIDES = ("left", "right")
TRUNK = ("chest", "pelvis")
SENSORS = (*TRUNK, *(f"{side}_{part}" for part in ("shank", "foot", "insole") for side in SIDES))


def place_of(sensor: str) -> str:
    """Return the body segment of a sensor: 'trunk', 'shank' or 'foot'."""
    if sensor not in SENSORS:
        raise ValueError(f"unknown sensor '{sensor}': choose from {', '.join(SENSORS)}")
    return "trunk" if sensor in TRUNK else "shank" if sensor.endswith("shank") else "foot"


def side_of(sensor: str) -> str | None:
    return None if sensor in TRUNK else sensor.split("_")[0]
