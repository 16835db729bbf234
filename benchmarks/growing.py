"""A study that grows as one in the field does: a few labelled walks, and ever more days."""

import shutil
from datetime import date, timedelta
from pathlib import Path

from gait_platform.simulation.folder import Design, Plan, write_study
from gait_platform.simulation.sensing import Activity
from gait_platform.simulation.walker import backpack

_LABELLED, _LOADS_KG, _DAYS_EACH = 8, (0, 20, 40), 20


class Study:
    """Eight people calibrate the model. Then each wearer adds 20 days, of one 125 s walk each."""

    def __init__(self, scratch: Path, subject_days: int) -> None:
        self.folder, self.home, self._added = scratch / "study", scratch / "home", 0
        plans = [
            Plan(subject, 0, f"walk{kg}", [_walk(kg)], {"load_kg": kg})
            for subject in range(_LABELLED)
            for kg in _LOADS_KG
        ]
        analyses = {"load": {"method": "load_estimation", "target": "load_kg"}}
        write_study(Design("field", "", 25.6, {"chest": ("acc",)}, analyses, plans), self.folder, 0)
        self._walks = sorted(self.folder.glob("s*/*.csv"))
        self.add_recordings(subject_days - _LABELLED)

    def add_recordings(self, count: int) -> None:
        table = self.folder / "trials.csv"
        columns = table.read_text().partition("\n")[0].split(",")
        with table.open("a") as rows:
            for number in range(self._added, self._added + count):
                wearer, days = divmod(number, _DAYS_EACH)
                row = {"subject": f"w{wearer}", "day": date(2025, 2, 1) + timedelta(days)}
                row |= {"trial": "shift", "chest": f"{number}.csv"}
                shutil.copyfile(self._walks[number % len(self._walks)], self.folder / row["chest"])
                print(*(row.get(name, "") for name in columns), sep=",", file=rows)
        self._added += count


def _walk(load_kg: float) -> Activity:
    return Activity("walking", 125, backpack(load_kg).scaled(4))  # so that it is promoted
