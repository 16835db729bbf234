import numpy as np
import pyarrow as pa
import pytest

from gait_platform.readers.dates import stamps_to_seconds
from tests.readers.exports import EPOCH_S


@pytest.mark.parametrize(
    ("cells", "seconds"),
    [
        (["2024-03-20T15:05:00.25+01:00", "2024-03-20T14:05:01Z"], [0.25, 1]),
        (["3/20/2024 14:05:59.750", "3/21/2024 4:06:00.000"], [59.75, 50_460]),
        (
            ["3/20/2024 14:05:00.125", "3/20/2024 14:05:00.25", "3/20/2024 14:05:01"],
            [0.125, 0.25, 1],
        ),
        (["3/20/2024 14:05:00.125", "3/20/2024 14:05:00.125001"], [0.125, 0.125001]),
        (["2024-03-20 14:05:00:500", "2024-03-20 14:05:01:000"], [0.5, 1]),
        (["2024-03-20 14:05:30:50", "2024-03-20 14:05:31"], [30.5, 31]),
        (["20.03.2024 14:05:00,5", "Total", None, "31.02.2024 14:05:00,5"], [0.5, *[np.nan] * 3]),
    ],
)
def test_timestamps_of_mixed_lengths(cells, seconds):
    found = stamps_to_seconds(pa.chunked_array([cells]), None) - EPOCH_S
    np.testing.assert_allclose(found, seconds, atol=5e-7, rtol=0)
