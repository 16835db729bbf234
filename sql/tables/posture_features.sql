-- One row per stride, not smoothed. Columns that need a missing sensor are null.
CREATE TABLE posture_features (
    study VARCHAR NOT NULL,                  -- The study's name.
    subject VARCHAR NOT NULL,                -- The person's identifier in the study.
    day DATE,                                -- The local date; null where neither trials.csv nor the file gives one.
    trial VARCHAR NOT NULL,                  -- The trial's name, unique within its subject and day.
    start_s DOUBLE,                          -- Start of the stride, in seconds from the start of the trial.
    end_s DOUBLE,                            -- End of the stride, in seconds from the start of the trial.
    stride_s DOUBLE,                         -- The stride's duration, in seconds.
    is_levelled BOOLEAN,                     -- Whether a reference stance levelled the trunk sensors that day.
    left_stride_s DOUBLE,                    -- The left foot's heel strike to heel strike, in seconds.
    right_stride_s DOUBLE,                   -- The right foot's heel strike to heel strike, in seconds.
    left_stance_s DOUBLE,                    -- The left foot's heel strike to toe-off, in seconds.
    right_stance_s DOUBLE,                   -- The right foot's heel strike to toe-off, in seconds.
    left_swing_s DOUBLE,                     -- The left foot's toe-off to heel strike, in seconds.
    right_swing_s DOUBLE,                    -- The right foot's toe-off to heel strike, in seconds.
    left_stance_swing_ratio DOUBLE,          -- The left foot's stance over its swing.
    right_stance_swing_ratio DOUBLE,         -- The right foot's stance over its swing.
    initial_double_support_s DOUBLE,         -- Right heel strike to left toe-off, in seconds.
    terminal_double_support_s DOUBLE,        -- Left heel strike to right toe-off, in seconds.
    chest_sagittal_mean_deg DOUBLE,          -- Mean of the chest's lean forward, in degrees.
    chest_sagittal_std_deg DOUBLE,           -- Standard deviation of the chest's lean forward, in degrees.
    chest_sagittal_max_deg DOUBLE,           -- Maximum of the chest's lean forward, in degrees.
    chest_sagittal_min_deg DOUBLE,           -- Minimum of the chest's lean forward, in degrees.
    chest_coronal_mean_deg DOUBLE,           -- Mean of the chest's lean to the right, in degrees.
    chest_coronal_std_deg DOUBLE,            -- Standard deviation of the chest's lean to the right, in degrees.
    chest_coronal_max_deg DOUBLE,            -- Maximum of the chest's lean to the right, in degrees.
    chest_coronal_min_deg DOUBLE,            -- Minimum of the chest's lean to the right, in degrees.
    pelvis_sagittal_mean_deg DOUBLE,         -- Mean of the pelvis's lean forward, in degrees.
    pelvis_sagittal_std_deg DOUBLE,          -- Standard deviation of the pelvis's lean forward, in degrees.
    pelvis_sagittal_max_deg DOUBLE,          -- Maximum of the pelvis's lean forward, in degrees.
    pelvis_sagittal_min_deg DOUBLE,          -- Minimum of the pelvis's lean forward, in degrees.
    pelvis_coronal_mean_deg DOUBLE,          -- Mean of the pelvis's lean to the right, in degrees.
    pelvis_coronal_std_deg DOUBLE,           -- Standard deviation of the pelvis's lean to the right, in degrees.
    pelvis_coronal_max_deg DOUBLE,           -- Maximum of the pelvis's lean to the right, in degrees.
    pelvis_coronal_min_deg DOUBLE,           -- Minimum of the pelvis's lean to the right, in degrees.
    energy_m_s2 DOUBLE,                      -- The pelvis's mean absolute acceleration about its mean, summed over the axes, in m/s².
    chest_up_rms_m_s2 DOUBLE,                -- Root mean square of the chest's vertical acceleration about its mean, in m/s².
    chest_right_rms_m_s2 DOUBLE,             -- Root mean square of the chest's rightward acceleration about its mean, in m/s².
    chest_forward_rms_m_s2 DOUBLE,           -- Root mean square of the chest's forward acceleration about its mean, in m/s².
    chest_up_right_correlation DOUBLE,       -- Correlation of the chest's vertical and rightward acceleration.
    chest_forward_right_correlation DOUBLE,  -- Correlation of the chest's forward and rightward acceleration.
    chest_up_forward_correlation DOUBLE,     -- Correlation of the chest's vertical and forward acceleration.
    pelvis_up_rms_m_s2 DOUBLE,               -- Root mean square of the pelvis's vertical acceleration about its mean, in m/s².
    pelvis_right_rms_m_s2 DOUBLE,            -- Root mean square of the pelvis's rightward acceleration about its mean, in m/s².
    pelvis_forward_rms_m_s2 DOUBLE,          -- Root mean square of the pelvis's forward acceleration about its mean, in m/s².
    pelvis_up_right_correlation DOUBLE,      -- Correlation of the pelvis's vertical and rightward acceleration.
    pelvis_forward_right_correlation DOUBLE, -- Correlation of the pelvis's forward and rightward acceleration.
    pelvis_up_forward_correlation DOUBLE     -- Correlation of the pelvis's vertical and forward acceleration.
);
