-- One row per window of about 5 s of strides. Values that the sensors cannot measure are null.
CREATE TABLE load_features (
    study VARCHAR NOT NULL,            -- The study's name.
    subject VARCHAR NOT NULL,          -- The person's identifier in the study.
    day DATE,                          -- The local date; null where neither trials.csv nor the file gives one.
    trial VARCHAR NOT NULL,            -- The trial's name, unique within its subject and day.
    start_s DOUBLE,                    -- Start of the window, in seconds from the start of the trial.
    end_s DOUBLE,                      -- End of the window, in seconds from the start of the trial.
    strides INTEGER,                   -- The number of strides in it.
    stride_s DOUBLE,                   -- Their mean duration, in seconds.
    speed_m_s DOUBLE,                  -- Their mean speed, in m/s, from a gyroscope on a leg.
    stance_pct DOUBLE,                 -- Stance, in percent of the stride, from the legs.
    double_support_pct DOUBLE,         -- Both double supports, in percent of the stride, from the legs.
    force_n DOUBLE,                    -- Mean force under the feet, in N. One insole alone counts twice.
    leg_acc_rms_m_s2 DOUBLE,           -- Root mean square acceleration of the feet, else the insoles, else the shanks, in m/s².
    leg_gyr_rms_deg_s DOUBLE,          -- Root mean square angular velocity of the same sensors, in deg/s.
    chest_sagittal_lean_deg DOUBLE,    -- The chest's lean forward relative to the day's reference stance, in degrees; null without one.
    chest_coronal_lean_deg DOUBLE,     -- The chest's lean to the right relative to the day's reference stance, in degrees; null without one.
    pelvis_sagittal_lean_deg DOUBLE,   -- The pelvis's lean forward relative to the day's reference stance, in degrees; null without one.
    pelvis_coronal_lean_deg DOUBLE,    -- The pelvis's lean to the right relative to the day's reference stance, in degrees; null without one.
    chest_sagittal_tilt_deg DOUBLE,    -- The chest sensor's tilt forward, in degrees. It includes the mounting, so compare it only within a day.
    chest_coronal_tilt_deg DOUBLE,     -- The chest sensor's tilt to the right, in degrees. It includes the mounting, so compare it only within a day.
    pelvis_sagittal_tilt_deg DOUBLE,   -- The pelvis sensor's tilt forward, in degrees. It includes the mounting, so compare it only within a day.
    pelvis_coronal_tilt_deg DOUBLE,    -- The pelvis sensor's tilt to the right, in degrees. It includes the mounting, so compare it only within a day.
    transverse_phase_deg DOUBLE,       -- The phase by which the chest's rotation in the transverse plane leads the pelvis's, in degrees.
    sagittal_phase_deg DOUBLE,         -- The phase by which the chest's rotation in the sagittal plane leads the pelvis's, in degrees.
    coronal_phase_deg DOUBLE,          -- The phase by which the chest's rotation in the coronal plane leads the pelvis's, in degrees.
    chest_acc_rms_m_s2 DOUBLE[3],      -- Root mean square of the first six harmonics of the chest's acceleration, in m/s²: up, right, forward.
    chest_acc_harmonics DOUBLE[18],    -- Amplitudes of the first six harmonics of the mean stride, as fractions of the axis's amplitude, for each axis in turn.
    chest_acc_timing DOUBLE[16],       -- Normalised complex coefficients of the main harmonics, with phase relative to the trunk's vertical or lateral oscillation: real parts, then imaginary.
    chest_acc_irregularity DOUBLE[3],  -- Deviation of the strides from the mean stride, as a fraction of each axis's amplitude; null for one stride.
    chest_gyr_rms_deg_s DOUBLE[3],     -- Root mean square of the first six harmonics of the chest's angular velocity, in deg/s: up, right, forward.
    chest_gyr_harmonics DOUBLE[18],    -- Amplitudes of the first six harmonics of the mean stride, as fractions of the axis's amplitude, for each axis in turn.
    chest_gyr_timing DOUBLE[12],       -- Normalised complex coefficients of the main harmonics, with phase relative to the trunk's vertical or lateral oscillation: real parts, then imaginary.
    chest_gyr_irregularity DOUBLE[3],  -- Deviation of the strides from the mean stride, as a fraction of each axis's amplitude; null for one stride.
    pelvis_acc_rms_m_s2 DOUBLE[3],     -- Root mean square of the first six harmonics of the pelvis's acceleration, in m/s²: up, right, forward.
    pelvis_acc_harmonics DOUBLE[18],   -- Amplitudes of the first six harmonics of the mean stride, as fractions of the axis's amplitude, for each axis in turn.
    pelvis_acc_timing DOUBLE[16],      -- Normalised complex coefficients of the main harmonics, with phase relative to the trunk's vertical or lateral oscillation: real parts, then imaginary.
    pelvis_acc_irregularity DOUBLE[3], -- Deviation of the strides from the mean stride, as a fraction of each axis's amplitude; null for one stride.
    pelvis_gyr_rms_deg_s DOUBLE[3],    -- Root mean square of the first six harmonics of the pelvis's angular velocity, in deg/s: up, right, forward.
    pelvis_gyr_harmonics DOUBLE[18],   -- Amplitudes of the first six harmonics of the mean stride, as fractions of the axis's amplitude, for each axis in turn.
    pelvis_gyr_timing DOUBLE[12],      -- Normalised complex coefficients of the main harmonics, with phase relative to the trunk's vertical or lateral oscillation: real parts, then imaginary.
    pelvis_gyr_irregularity DOUBLE[3]  -- Deviation of the strides from the mean stride, as a fraction of each axis's amplitude; null for one stride.
);
