from gait_platform.study import load_study
from tests.readers.exports import save

CONFIG = "name: march\nsensors:\n  chest: {axes: {up: +x, forward: +z}}\n"
TRIALS = "subject,day,trial,chest\ns1,2024-03-20,walk,a.csv\n"


def study_of(folder, config=CONFIG, trials=TRIALS, subjects=None):
    for name, content in {
        "study.yaml": config,
        "trials.csv": trials,
        "subjects.csv": subjects,
    }.items():
        if content is not None:
            save(folder / name, content)
    return load_study(folder)
