import tracemalloc

from gait_platform.features import SegmentedTrial, posture_features
from tests.segments import walks


def peak_bytes(recording):
    tracemalloc.start()
    strides = len(posture_features(SegmentedTrial({"pelvis": recording})))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert strides > recording.duration_s / 2
    return peak


def test_working_memory_does_not_grow_with_the_recording():
    minute = walks.simulated(["pelvis"], ("walking", 60))[0]["pelvis"]
    assert peak_bytes(walks.repeated(minute, 120)) < 1.5 * peak_bytes(walks.repeated(minute, 20))
