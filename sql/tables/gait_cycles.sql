-- One row per stride, from the best sensors worn. Values that they cannot measure are null.
CREATE TABLE gait_cycles (
    study VARCHAR NOT NULL,           -- The study's name.
    subject VARCHAR NOT NULL,         -- The person's identifier in the study.
    day DATE,                         -- The local date; null where neither trials.csv nor the file gives one.
    trial VARCHAR NOT NULL,           -- The trial's name, unique within its subject and day.
    start_s DOUBLE,                   -- Start of the stride, in seconds from the start of the trial.
    end_s DOUBLE,                     -- End of the stride, in seconds from the start of the trial.
    side VARCHAR,                     -- The foot whose heel strikes start and end the stride: the right, unless the left was measured better. Null if the sensor cannot tell.
    source VARCHAR,                   -- The sensors whose events were used.
    stride_s DOUBLE,                  -- The stride's duration, in seconds. From a wrist, thigh or phone it is smoothed over a few strides.
    cadence_steps_per_min DOUBLE,     -- Steps per minute.
    stance_s DOUBLE,                  -- That foot's time on the ground, in seconds.
    swing_s DOUBLE,                   -- That foot's time in the air, in seconds.
    initial_double_support_s DOUBLE,  -- Right heel strike to left toe-off, in seconds.
    terminal_double_support_s DOUBLE, -- Left heel strike to right toe-off, in seconds.
    left_stride_s DOUBLE,             -- The left foot's heel strike to heel strike, in seconds.
    right_stride_s DOUBLE,            -- The right foot's heel strike to heel strike, in seconds.
    left_stance_s DOUBLE,             -- The left foot's heel strike to toe-off, in seconds.
    right_stance_s DOUBLE,            -- The right foot's heel strike to toe-off, in seconds.
    left_swing_s DOUBLE,              -- The left foot's toe-off to heel strike, in seconds.
    right_swing_s DOUBLE,             -- The right foot's toe-off to heel strike, in seconds.
    stride_length_m DOUBLE,           -- The stride's horizontal length, in m. From the trunk it needs a height in subjects.csv.
    speed_m_s DOUBLE,                 -- Stride length divided by stride time, in m/s.
    left_stride_length_m DOUBLE,      -- The distance covered by the left foot's swing in this cycle, in m.
    right_stride_length_m DOUBLE,     -- The distance covered by the right foot's swing in this cycle, in m.
    length_method VARCHAR,            -- How stride length was estimated: foot, shank, trunk, or thigh (a shank's sensor that moves with the thigh, which is rough).
    is_steady BOOLEAN,                -- Whether the stride is clear of the walk's start and stop, and of any turn. With no gyroscope to detect turns, a stride of outlying duration is not steady either. Never true for a wrist, thigh or phone.
    left_step_s DOUBLE,               -- Right heel strike to left heel strike, in seconds. Leg sensors must be synchronised to give it.
    right_step_s DOUBLE,              -- Left heel strike to right heel strike, in seconds.
    length_source VARCHAR             -- The sensor that gave the length.
);
