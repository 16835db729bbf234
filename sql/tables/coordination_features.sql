-- One row per stride. Columns that need a missing sensor are null.
CREATE TABLE coordination_features (
    study VARCHAR NOT NULL,             -- The study's name.
    subject VARCHAR NOT NULL,           -- The person's identifier in the study.
    day DATE,                           -- The local date; null where neither trials.csv nor the file gives one.
    trial VARCHAR NOT NULL,             -- The trial's name, unique within its subject and day.
    start_s DOUBLE,                     -- Start of the stride, in seconds from the start of the trial.
    end_s DOUBLE,                       -- End of the stride, in seconds from the start of the trial.
    stride_s DOUBLE,                    -- The stride's duration, in seconds.
    left_stance_pct DOUBLE,             -- The left foot's stance, in percent of the stride.
    right_stance_pct DOUBLE,            -- The right foot's stance, in percent of the stride.
    left_swing_pct DOUBLE,              -- The left foot's swing, in percent of the stride.
    right_swing_pct DOUBLE,             -- The right foot's swing, in percent of the stride.
    initial_double_support_pct DOUBLE,  -- Right heel strike to left toe-off, in percent of the stride.
    terminal_double_support_pct DOUBLE, -- Left heel strike to right toe-off, in percent of the stride.
    chest_transverse_rom_deg DOUBLE,    -- The chest's range of motion in the transverse plane, in degrees.
    chest_sagittal_rom_deg DOUBLE,      -- The chest's range of motion in the sagittal plane, in degrees.
    chest_coronal_rom_deg DOUBLE,       -- The chest's range of motion in the coronal plane, in degrees.
    pelvis_transverse_rom_deg DOUBLE,   -- The pelvis's range of motion in the transverse plane, in degrees.
    pelvis_sagittal_rom_deg DOUBLE,     -- The pelvis's range of motion in the sagittal plane, in degrees.
    pelvis_coronal_rom_deg DOUBLE,      -- The pelvis's range of motion in the coronal plane, in degrees.
    transverse_phase_deg DOUBLE,        -- Mean relative phase of pelvis and chest in the transverse plane, from -180 to 180 degrees.
    sagittal_phase_deg DOUBLE,          -- Mean relative phase of pelvis and chest in the sagittal plane, from -180 to 180 degrees.
    coronal_phase_deg DOUBLE            -- Mean relative phase of pelvis and chest in the coronal plane, from -180 to 180 degrees.
);
