"""Moves the body's segments through one stretch of an activity. Axes are up, right and forward."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from gait_platform.signals import GRAVITY, filters
from gait_platform.signals.recording import FORWARD, RIGHT, UP
from gait_platform.signals.sensors import placement_of
from gait_platform.simulation.walker import HARMONICS, Change, Walker

_CYCLE = np.arange(1000) / 1000  # the phase of the gait cycle, starting at heel strike
_RAMP_S = 0.8
_HIP_TO_SENSOR_M, _SHOULDER_TO_WRIST_M, _ARM_SWING_DEG = 0.2, 0.55, 15
_SEAT_HZ, _SEAT_DAMPING, _RIDE_M_S2 = (1.2, 1.5), 0.3, np.array([0.5, 0.15, 0.15])


@dataclass(frozen=True)
class Gait:
    stride_s: float
    stance: float  # share of the stride
    speed_m_s: float
    bounce_m: float  # amplitude of the trunk's vertical motion
    foot_lift_m: float
    leg_turn: float = 1.0  # scales the angular range of the leg segments
    force_humps: float = 0.3  # 0 gives one force peak; more gives walking's double peak


GAITS = {
    "standing": Gait(1.1, 0.61, 0, 0, 0, 0),
    "riding": Gait(1.1, 0.61, 0, 0, 0, 0),
    "unworn": Gait(1.1, 0.61, 0, 0, 0, 0),
    "walking": Gait(1.1, 0.61, 1.25, 0.016, 0.10),
    "stairs": Gait(1.35, 0.64, 0.45, 0.032, 0.20, 0.7, 0.45),
    "running": Gait(0.73, 0.36, 2.8, 0.042, 0.25, 1.3, 0),
}


@dataclass(frozen=True, eq=False)
class Pose:
    """A segment's velocity in world axes, and its rotation about up, right and forward."""

    velocity: np.ndarray
    angles_deg: np.ndarray


@dataclass(frozen=True)
class Turn:
    """`start_s` counts from the start of the stretch. A positive angle is a turn to the right."""

    start_s: float
    duration_s: float
    angle_deg: float


class Stretch:
    """One period of an activity. It starts and ends at rest, so that stretches can be joined."""

    def __init__(
        self, walker: Walker, activity: str, duration_s: float, change: Change, rate_hz: float,
        rng: np.random.Generator,
    ) -> None:  # fmt: skip
        self.walker, self.gait, self.rate_hz, self.rng = walker, GAITS[activity], rate_hz, rng
        self.activity = activity
        self.added_mass = change.added_mass + change.pack_kg / walker.mass_kg
        self.change = walker.under(change)
        self.time_s = np.arange(round(duration_s * rate_hz)) / rate_hz
        self._eased = _smooth_step(np.minimum(self.time_s, self.time_s[::-1]) / _RAMP_S)
        self.amplitude = self._eased * (self.gait.speed_m_s > 0)
        self.stride_s = self.gait.stride_s * (1 - self.change.quicker) / walker.speed**0.5
        self.stance = self.gait.stance + self.change.longer_stance
        self.speed_m_s = self.gait.speed_m_s * walker.speed
        pace = 1 + 0.015 * self._smooth_noise(0.6) + 0.01 * self._smooth_noise(15)
        self.strides = rng.random() + np.cumsum(pace) / (self.stride_s * rate_hz)

    def pose(self, sensor: str) -> Pose:
        if self.activity == "unworn":  # the sensor lies flat
            return Pose(np.zeros((len(self.time_s), 3)), np.outer(self._eased, [0, 90, 0]))
        placement = placement_of(sensor)
        if placement.is_trunk:
            pose = self._trunk(placement.name)
        else:
            limbs = {"foot": self._foot, "shank": self._shank, "wrist": self._wrist}
            # A phone is in a trouser pocket.
            limbs |= {"thigh": self._thigh, "phone": self._thigh}
            pose = limbs[placement.segment](placement.side or "right")
        return (
            Pose(pose.velocity + self._ride, pose.angles_deg) if self.activity == "riding" else pose
        )

    def turned_deg(self, sensor: str, turns: Sequence[Turn]) -> np.ndarray:
        """Return the segment's heading, positive to the right. A foot turns only during swing."""
        time_s, placement = self.time_s, placement_of(sensor)
        if turns and placement.is_lower_leg:
            offset = 0.5 * (placement.side == "left")
            whole, share = np.divmod(self.strides + offset, 1)
            swung = whole + _smooth_step((share - self.stance) / (1 - self.stance))
            time_s = np.interp(swung - offset + self.stance / 2, self.strides, time_s)
        parts = (t.angle_deg * _smooth_step((time_s - t.start_s) / t.duration_s) for t in turns)
        return sum(parts, np.zeros(len(time_s)))

    def force_n(self, side: str) -> np.ndarray:
        """Return heel and forefoot force. The sum over both feet averages to body weight."""
        rolled = np.clip(_CYCLE / self.stance, 0, 1)
        shape = np.sin(np.pi * rolled) + self.gait.force_humps * np.sin(3 * np.pi * rolled)
        heel = 1 / (1 + np.exp(12 * (rolled - (0.45 if self.gait.leg_turn == 1 else 0.25))))
        shares = np.column_stack([heel, 1 - heel]) * (shape / shape.mean() / 2)[:, None]
        moving = self._along(shares, side) * (1 + 0.025 * self._smooth_noise(0.15))[:, None]
        weight_n = self.walker.mass_kg * (1 + self.added_mass) * GRAVITY
        weight_n *= {"unworn": 0, "riding": 0.15}.get(self.activity, 1)
        return weight_n * (self.amplitude[:, None] * moving + (1 - self.amplitude[:, None]) / 4)

    def events(self) -> list[tuple[str, str, float]]:
        """Return the true side, event and time of each heel strike and toe-off."""
        found = []
        for side, offset in (("right", 0), ("left", 0.5)):
            for event, phase in (("heel_strike", offset), ("toe_off", offset + self.stance)):
                event_strides = np.arange(-1, self.strides[-1] + 1) + phase
                times_s = np.interp(event_strides, self.strides, self.time_s)
                is_moving = np.interp(times_s, self.time_s, self.amplitude) > 0.9
                found += [(side, event, float(time_s)) for time_s in times_s[is_moving]]
        return found

    def _trunk(self, sensor: str) -> Pose:
        change, is_chest = self.change, sensor == "chest"
        twist_deg = 4.5 * (1 - change.less_twist)
        roll_deg = (1.4 if is_chest else 3.5) * (1 + change.more_roll)
        twist_lag, roll_lag = (
            (110 + change.twist_phase_deg, 140 + change.roll_phase_deg) if is_chest else (0, 0)
        )
        turn = 2 * np.pi * _CYCLE
        swings = np.column_stack(
            [
                twist_deg * np.cos(turn - np.radians(twist_lag)),
                1.2 * np.cos(2 * turn + is_chest),
                roll_deg * np.sin(turn - np.radians(roll_lag)),
            ]
        )
        posture = np.array([0, -change.lean_deg, change.bend_deg]) * (1 if is_chest else 0.5)
        habit = np.array([0, -self.walker.habit.lean_deg, self.walker.habit.bend_deg]) * (
            1 if is_chest else 0.5
        )
        wobble = np.column_stack(
            [0.5 * self._smooth_noise(0.3) + 0.5 * self._smooth_noise(4) for _ in range(3)]
        )
        angles = habit + self._eased[:, None] * (posture - habit + 0.25 * wobble)
        return Pose(
            self._trunk_velocity,
            angles + self.amplitude[:, None] * (self._along(swings) + 0.7 * wobble),
        )

    @cached_property
    def _trunk_velocity(self) -> np.ndarray:
        """The trunk is lowest and fastest just after heel strike, like an inverted pendulum."""
        turn, step = 2 * np.pi * _CYCLE, 2 * _CYCLE % 1
        rate = 4 * np.pi / self.stride_s
        bounce = (
            self.gait.bounce_m
            * self.walker.speed
            * (1 + self.change.step_imbalance * 4 * np.cos(turn - 0.5))
        )
        lag = 1.3 if self.stance > 0.5 else 2 * np.pi * self.stance
        jolt = 0.05 * np.exp(-step / 0.08) * np.sin(2 * np.pi * step / 0.25)
        velocity = np.zeros((len(_CYCLE), 3))
        velocity[:, UP] = bounce * rate * np.sin(2 * turn - lag) + jolt
        velocity[:, FORWARD] = 0.55 * bounce * rate * np.cos(2 * turn - 0.2) - jolt
        velocity[:, RIGHT] = 0.10 * (1 + self.change.more_roll / 2) * np.cos(turn - 0.3)
        orders = np.arange(1, HARMONICS + 1)
        # Vertical and forward motion have mostly even stride harmonics, and lateral motion odd.
        is_natural = (orders % 2 == 0) != (np.arange(3) == RIGHT)[:, None]
        sizes = np.where(is_natural, 0.035, 0.008) / orders
        velocity += (np.exp(1j * np.outer(turn, orders)) @ (sizes * self.walker.style).T).real
        velocity = self.walker.carrier.shaken(
            velocity, self.stride_s, self.change.pack_kg, self.walker.mass_kg
        )
        irregular = max(0.2, 1 - self.change.simpler)
        noise = np.column_stack(
            [0.016 * self._smooth_noise(0.035) + 0.02 * self._smooth_noise(0.15) for _ in range(3)]
        )
        return self.amplitude[:, None] * (
            self._along(velocity - velocity.mean(axis=0)) + irregular * noise
        )

    @cached_property
    def _ride(self) -> np.ndarray:
        """Return the velocity of a sprung seat on a rough road."""
        size = (len(self.time_s), 3)
        ratio = np.fft.rfftfreq(size[0], 1 / self.rate_hz)[:, None] / self.rng.uniform(*_SEAT_HZ)
        road = np.fft.rfft(self.rng.normal(size=size), axis=0)
        velocity = np.fft.irfft(
            road * ratio / (1 - ratio**2 + 2j * _SEAT_DAMPING * ratio) / (1 + ratio**2),
            size[0],
            axis=0,
        )
        acc = np.gradient(velocity, axis=0) * self.rate_hz
        return self._eased[:, None] * velocity * _RIDE_M_S2 / acc.std(axis=0)

    def _foot(self, side: str) -> Pose:
        stance, stride_s = self.stance, self.stride_s
        swing = np.clip((_CYCLE - stance) / (1 - stance), 0, 1)
        push = np.clip((_CYCLE - 0.58 * stance) / (0.42 * stance), 0, 1) ** 2 * _fall(stance, 0.03)
        rate = (
            _unit_area(_lobe(stance + 0.03, 1)) * 80
            - _unit_area(push) * 60
            - _unit_area(_lobe(0, 0.1)) * 20
        )
        pitch = 20 + np.cumsum(rate) / len(_CYCLE)
        # The foot is still moving when it lands. Its abrupt stop produces the impact peak.
        landing = np.where(_CYCLE < 0.5, _fall(0, 0.025), swing**4)
        forward = np.sin(np.pi * swing) ** 1.2 + 0.25 * push + 0.12 * landing
        upward = (
            np.gradient(np.sin(np.pi * swing**0.8) ** 2, _CYCLE) * self.gait.foot_lift_m / stride_s
        )
        upward = upward + 0.45 * push - 0.3 * landing
        velocity = np.column_stack(
            [upward, 0.05 * np.sin(2 * np.pi * swing), _unit_area(forward) * self.speed_m_s]
        )
        return self._leg(side, velocity, pitch)

    def _shank(self, side: str) -> Pose:
        stance = self.stance
        push = np.clip((_CYCLE - 0.6 * stance) / (0.4 * stance), 0, 1) ** 2 * _fall(stance, 0.05)
        back = (
            _fall(stance, 0.05) * np.clip(_CYCLE / 0.02, 0, 1) + 2.5 * push + 1.5 * _lobe(0, 0.16)
        )
        rate = 68 * (_unit_area(_lobe(stance + 0.05, 1)) - _unit_area(back))
        leg = self._leg(side, np.zeros((len(_CYCLE), 3)), 18 + np.cumsum(rate) / len(_CYCLE))
        return Pose(0.6 * self._foot(side).velocity + 0.4 * self._trunk_velocity, leg.angles_deg)

    def _thigh(self, side: str) -> Pose:
        """The hip is most flexed just before heel strike, and most extended before toe-off."""
        turn = 2 * np.pi * _CYCLE
        flexion_deg = 8 + 20 * np.cos(turn + 0.3) - 4 * np.sin(2 * turn + 0.6)
        return self._pendulum(side, self.gait.leg_turn * flexion_deg, _HIP_TO_SENSOR_M)

    def _wrist(self, side: str) -> Pose:
        """The arm swings in antiphase with the leg on the same side."""
        swing_deg = _ARM_SWING_DEG * self.walker.arm_swing * self.walker.speed
        flexion_deg = swing_deg * (0.3 - np.cos(2 * np.pi * _CYCLE))
        return self._pendulum(side, flexion_deg, _SHOULDER_TO_WRIST_M)

    def _pendulum(self, side: str, flexion_deg: np.ndarray, length_m: float) -> Pose:
        """Return the pose at `length_m` along a limb that swings from the trunk."""
        angles_deg = self.amplitude[:, None] * self._along(np.outer(flexion_deg, [0, 1, 0]), side)
        flexion = np.radians(angles_deg[:, RIGHT])
        position_m = length_m * np.column_stack([-np.cos(flexion), 0 * flexion, np.sin(flexion)])
        return Pose(self._trunk_velocity + filters.gradient(position_m) * self.rate_hz, angles_deg)

    def _leg(self, side: str, velocity: np.ndarray, pitch_deg: np.ndarray) -> Pose:
        extra = self.change.left_foot if side == "left" else self.change.right_foot
        size = (self.amplitude * (1 + 0.04 * self._smooth_noise(0.4)))[:, None]
        angles = (
            np.column_stack([0.06 * np.roll(pitch_deg, 60), pitch_deg, 0.08 * pitch_deg])
            * self.gait.leg_turn
        )
        return Pose(
            size * (1 + extra) * self._along(velocity, side), size * self._along(angles, side)
        )

    def _along(self, cycle: np.ndarray, side: str = "right") -> np.ndarray:
        """Repeat one cycle's values for every stride."""
        cycle = ndimage.gaussian_filter1d(cycle, 5, axis=0, mode="wrap")
        position = (self.strides + (0.5 if side == "left" else 0)) % 1 * len(_CYCLE)
        before = position.astype(int)
        return (
            cycle[before]
            + (position - before)[:, None] * (np.roll(cycle, -1, axis=0) - cycle)[before]
        )

    def _smooth_noise(self, width_s: float) -> np.ndarray:
        """Return noise with a standard deviation of one, which changes over about `width_s`."""
        rate_hz = min(self.rate_hz, 3 / width_s)
        white = self.rng.normal(size=int(self.time_s[-1] * rate_hz) + 3)
        smooth = filters.smooth(white, rate_hz, width_s) * np.sqrt(
            2 * np.sqrt(np.pi) * width_s * rate_hz
        )
        return np.interp(self.time_s, np.arange(len(white)) / rate_hz, smooth)


def _smooth_step(share: np.ndarray) -> np.ndarray:
    share = np.clip(share, 0, 1)
    return share**2 * (3 - 2 * share)


def _lobe(first: float, last: float) -> np.ndarray:
    return np.sin(np.pi * np.clip((_CYCLE - first) / (last - first), 0, 1))


def _fall(at: float, over: float) -> np.ndarray:
    return np.clip(1 - (_CYCLE - at) / over, 0, 1)


def _unit_area(shape: np.ndarray) -> np.ndarray:
    return shape / shape.mean()
