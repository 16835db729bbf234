"""How far a stream has come with one feature table."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from gait_platform.features.table import FeatureTable
from gait_platform.segments.frames import TORSO

_LONGEST_FRAME_S, _LONGEST_STRIDES_S = TORSO.length_s + 1, 20
_JITTER_S = 0.2  # more than a stride's start moves from one window to the next
_KEPT_ROWS = 2000


@dataclass(eq=False)
class Progress:
    """What starts before `from_s` is done with. A walk under way then began at `walk_start_s`."""

    table: FeatureTable
    from_s: float = 0.0
    walk_start_s: float | None = None
    rows: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def latest(self) -> pd.DataFrame:
        return self.rows.iloc[-_KEPT_ROWS:]

    def advance(self, rows: pd.DataFrame, final_s: float) -> int:
        """Keeps the rows that are new and finished, and says how many those are.

        The next window takes over between two starts.
        """
        starts_s, ends_s = (rows[name].to_numpy(float) for name in ("start_s", "end_s"))
        is_pending = starts_s >= self.from_s
        open_s = starts_s[is_pending & (ends_s > final_s + 1e-6)].min(initial=np.inf)
        is_new = is_pending & (starts_s < open_s)
        last_s = starts_s[is_new].max(initial=-np.inf)
        after_s = last_s + min(_JITTER_S, (open_s - last_s) / 2)
        is_of_strides = "frames" not in self.table.segments and not self.table.columns
        longest_s = _LONGEST_STRIDES_S if is_of_strides else _LONGEST_FRAME_S
        self.from_s = max(self.from_s, after_s, final_s - longest_s)
        if is_new.any():
            earlier = [self.latest] if len(self.rows) else []
            self.rows = pd.concat([*earlier, rows[is_new]], ignore_index=True)
        return int(is_new.sum())
