"""Tracks which rows of a feature table a stream has already computed."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from gait_platform.features.table import FeatureTable
from gait_platform.segments.frames import TORSO

_MAX_FRAME_S, _MAX_STRIDES_S = TORSO.length_s + 1, 20
_JITTER_S = 0.2  # a stride's detected start moves less than this between windows
_MAX_ROWS = 2000


@dataclass(eq=False)
class Progress:
    """Rows that start before `from_s` are final. A walk in progress began at `walk_start_s`."""

    table: FeatureTable
    from_s: float = 0.0
    walk_start_s: float | None = None
    rows: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def latest(self) -> pd.DataFrame:
        return self.rows.iloc[-_MAX_ROWS:]

    def advance(self, rows: pd.DataFrame, final_s: float) -> int:
        """Store the rows that are new and finished, and return their number.

        `from_s` moves to a time between two rows' starts, so jitter cannot repeat or skip a row.
        """
        starts_s, ends_s = (rows[name].to_numpy(float) for name in ("start_s", "end_s"))
        is_pending = starts_s >= self.from_s
        unfinished_s = starts_s[is_pending & (ends_s > final_s + 1e-6)].min(initial=np.inf)
        is_new = is_pending & (starts_s < unfinished_s)
        last_s = starts_s[is_new].max(initial=-np.inf)
        after_s = last_s + min(_JITTER_S, (unfinished_s - last_s) / 2)
        is_stride_table = "frames" not in self.table.segments and not self.table.columns
        max_length_s = _MAX_STRIDES_S if is_stride_table else _MAX_FRAME_S
        self.from_s = max(self.from_s, after_s, final_s - max_length_s)
        if is_new.any():
            earlier = [self.latest] if len(self.rows) else []
            self.rows = pd.concat([*earlier, rows[is_new]], ignore_index=True)
        return int(is_new.sum())
