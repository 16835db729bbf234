"""Finds recordings that a study assigns to two people."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from gait_platform.pipeline.digests import digest_files
from gait_platform.store.catalog import Catalog
from gait_platform.study import Study
from gait_platform.study.trial import Trial


def shared_files(study: Study) -> Iterator[str]:
    """Yields a warning for each file, or copy of one, that two people share over the same period.

    One file may hold several people in turn, so periods that do not overlap are allowed.
    """
    names = {file for trial in study.trials for file in trial.files.values()}
    states = digest_files(study.folder, names, Catalog())
    users: dict[str, list[tuple[Trial, str]]] = defaultdict(list)
    for trial in study.trials:
        for file in set(trial.files.values()):
            if states[file].was_read:
                users[states[file].digest].append((trial, file))
    for uses in users.values():
        pairs = (pair for pair in combinations(uses, 2) if _is_shared(pair[0][0], pair[1][0]))
        if pair := next(pairs, None):
            (first, file), (second, other_file) = pair
            copy = f", as its copy {other_file}," * (other_file != file)
            yield (
                f"{study.folder / file}: this recording is given to '{first.subject}' and{copy} to "
                f"'{second.subject}'. A model would be tested on data that it was trained on. "
                "Correct one of the two."
            )


def _is_shared(first: Trial, second: Trial) -> bool:
    end_s = min(first.end_s or np.inf, second.end_s or np.inf)
    return first.subject != second.subject and max(first.start_s, second.start_s) < end_s
