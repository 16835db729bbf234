"""The gait command. Each command imports what it needs, so that help appears at once."""

import atexit
import gc
import io
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Exit, Option

from gait_platform import __version__
from gait_platform.errors import GaitError

if TYPE_CHECKING:
    from gait_platform.store.home import Home

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="Exit status: 0 all done; 1 done, but a recording was refused or is missing, or an "
    "analysis could not be trained; 2 nothing done.",
)
HomeOption = Annotated[
    Path | None,
    Option("--home", metavar="DIR", help="Where results live. [default: GAIT_HOME or ./gait_home]"),
]
JsonOption = Annotated[bool, Option("--json", help="Write JSON to standard output.")]
ModelArgument = Annotated[str, Argument(metavar="STUDY/ANALYSIS")]
SubjectOption = Annotated[
    str | None, Option(help="The wearer, for a personal baseline or calibration.")
]
ReferenceOption = Annotated[
    list[str] | None, Option(metavar="SENSOR=FILE", help="The same day's quiet stance.")
]
FileArgument = Annotated[Path, Argument(metavar="FILE")]
FolderArgument = Annotated[Path, Argument(metavar="DIR")]


def main() -> None:
    # The libraries create a million long-lived objects, which the garbage collector would scan
    # repeatedly, and once more at exit.
    gc.set_threshold(10_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and stream.encoding.lower() != "utf-8":
            # Redirected output has a legacy encoding on Windows, which cannot hold every name.
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="replace")
    try:
        app(prog_name="gait")
    except (GaitError, OSError) as error:
        from gait_platform.cli.output import complain

        complain(*getattr(error, "problems", [str(error)]))
        sys.exit(2)


def _home(path: Path | None) -> "Home":
    from gait_platform.store.home import Home

    return Home(path)


def _show_version(is_asked: bool) -> None:
    if is_asked:
        print(f"gait-platform {__version__}")
        raise Exit


@app.callback()
def _gait(
    home: HomeOption = None,
    _: Annotated[
        bool, Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Learn from body-worn sensors what a person is carrying and whether their walk is changing."""
    if home:
        os.environ["GAIT_HOME"] = str(home)


@app.command()
def demo(
    home: HomeOption = None,
    as_json: JsonOption = False,
    quick: Annotated[bool, Option("--quick", help="Run only the load and change studies.")] = False,
) -> None:
    """Simulate a study for each method, and run them."""
    from gait_platform.cli import running

    raise Exit(running.demo(_home(home), as_json, quick))


@app.command()
def run(
    folders: Annotated[list[Path] | None, Argument(metavar="[STUDY_DIR]...")] = None,
    home: HomeOption = None,
    as_json: JsonOption = False,
    prune: Annotated[
        bool,
        Option("--prune", help="Drop the results of recordings that are gone and not archived."),
    ] = False,
    verify: Annotated[
        bool, Option("--verify", help="Check every stored byte, and repair what can be.")
    ] = False,
) -> None:
    """Register studies, and bring everything stale up to date.

    With no folder, it runs every study that the home has.
    """
    from gait_platform.cli import running

    raise Exit(running.run(_home(home), folders or [], as_json, prune, verify))


@app.command()
def up(
    home: HomeOption = None,
    dagster_port: Annotated[int | None, Option(min=1, max=65535, help="[default: 3000]")] = None,
    mlflow_port: Annotated[int | None, Option(min=1, max=65535, help="[default: 5000]")] = None,
    definitions: Annotated[
        Path | None, Option(metavar="FILE", help="A Python file whose `defs` Dagster also serves.")
    ] = None,
    reports_port: Annotated[int | None, Option(min=1, max=65535, help="[default: 8000]")] = None,
) -> None:
    """Start Dagster's UI and daemon, MLflow's UI and the reports, on 127.0.0.1.

    If a default port is taken, a free one is used.
    """
    from gait_platform.cli import serving

    ports = {"dagster": dagster_port, "mlflow": mlflow_port, "reports": reports_port}
    serving.up(_home(home), ports, definitions)


@app.command()
def status(home: HomeOption = None, as_json: JsonOption = False) -> None:
    """Show the last runs, the models and the disk use. Exits 1 if something needs attention."""
    from gait_platform.cli import operating

    raise Exit(operating.show_status(_home(home), as_json))


@app.command()
def backup(file: FileArgument, home: HomeOption = None) -> None:
    """Write the home to one tar archive. It is safe to use while `gait up` runs."""
    from gait_platform.cli import operating

    operating.back_up(_home(home), file)


@app.command()
def restore(file: FileArgument, home: HomeOption = None) -> None:
    """Restore a backup as a new home. It never overwrites an existing one."""
    from gait_platform.cli import operating

    operating.restore(_home(home), file)


@app.command()
def sql(
    query: Annotated[
        str, Argument(metavar="QUERY", help="SQL, or - to read it from standard input.")
    ],
    home: HomeOption = None,
    as_csv: Annotated[bool, Option("--csv", help="Write every row as CSV.")] = False,
) -> None:
    """Query the warehouse, read-only."""
    from gait_platform.cli import querying

    querying.sql(_home(home), sys.stdin.read() if query == "-" else query, as_csv)


@app.command()
def export(
    study: Annotated[str, Argument(metavar="STUDY")],
    path: Annotated[
        Path, Argument(metavar="PATH", help="A folder for CSV files, or an .xlsx file.")
    ],
    home: HomeOption = None,
) -> None:
    """Export a study's tables, codebook, figures and a methods paragraph.

    The tables are by person, day, trial and bout, with the group comparisons and reliability. A
    workbook's figures go in a folder beside it.
    """
    from gait_platform.cli.output import complain, say
    from gait_platform.export.files import write
    from gait_platform.export.study import collect
    from gait_platform.operations.status import why_stale

    for written in write(collect(opened := _home(home), study), path):
        say(f"Wrote {written}")
    try:
        reasons = why_stale(opened, study)
    except GaitError:
        reasons = ["the study cannot be loaded now"]
    if reasons:
        advice = "Run `gait run`, and export again."
        complain(
            f"These results may be out of date: {'; '.join(reasons)}. {advice}", kind="warning"
        )


@app.command()
def init(folder: FolderArgument) -> None:
    """Draft study.yaml and trials.csv for a folder of recordings."""
    from gait_platform.cli import preparing

    preparing.init(folder)


@app.command()
def check(folder: FolderArgument) -> None:
    """List every problem in a study and audit its design. It writes nothing."""
    from gait_platform.cli import preparing

    raise Exit(preparing.check(folder))


@app.command()
def inspect(file: FileArgument, as_json: JsonOption = False) -> None:
    """Say what a recording holds."""
    from gait_platform.cli import inspecting

    raise Exit(inspecting.inspect(file, as_json))


@app.command()
def view(
    names: Annotated[list[str], Argument(metavar="FILE | STUDY SUBJECT DAY [TRIAL]")],
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Write the page there, and open no browser.")
    ] = None,
    home: HomeOption = None,
    sensor: Annotated[str | None, Option(help="Where a file's sensor was worn.")] = None,
    rate: Annotated[float | None, Option(metavar="HZ", help="For a file with no times.")] = None,
    start: Annotated[float, Option(min=0, metavar="SECONDS", help="Show from here.")] = 0,
    end: Annotated[float | None, Option(min=0, metavar="SECONDS", help="Show up to here.")] = None,
) -> None:
    """Look at the signals of a file or a trial, with its bouts, events and estimates."""
    from gait_platform.cli import viewing

    viewing.show(names, out, home=home, sensor=sensor, rate_hz=rate, start_s=start, end_s=end)


@app.command()
def simulate(
    kind: Annotated[str, Argument(metavar="KIND", help="A method, such as load_estimation.")],
    folder: FolderArgument,
    effect: Annotated[
        float, Option(min=0, max=3, help="Scales the simulated effect. 0 means none.")
    ] = 1.0,
    seed: Annotated[int, Option(min=0, help="The same seed gives the same files.")] = 0,
    subjects: Annotated[int | None, Option(min=1, help="How many people.")] = None,
) -> None:
    """Write a simulated study."""
    from gait_platform.cli import preparing

    preparing.simulate(kind, folder, effect, seed, subjects)


@app.command()
def predict(
    model: ModelArgument,
    files: Annotated[list[str], Argument(metavar="SENSOR=FILE...")],
    subject: SubjectOption = None,
    reference: ReferenceOption = None,
    home: HomeOption = None,
    as_json: JsonOption = False,
) -> None:
    """Score new recordings with the champion model."""
    from gait_platform.cli import scoring

    raise Exit(scoring.predict(_home(home), model, files, subject, reference or [], as_json))


@app.command()
def stream(
    model: ModelArgument,
    subject: SubjectOption = None,
    reference: ReferenceOption = None,
    step: Annotated[float, Option(metavar="SECONDS", help="Signal time between scorings.")] = 30,
    home: HomeOption = None,
    carries: Annotated[bool, Option("--carries", help="End with a line of the carries.")] = False,
) -> None:
    """Score CSV rows from standard input as they arrive, writing JSON lines."""
    os.environ.setdefault("OMP_NUM_THREADS", "1")  # more threads do not help on small matrices
    from gait_platform.cli import scoring

    raise Exit(scoring.stream(_home(home), model, subject, reference or [], step, carries))


@app.command()
def forget(
    study: Annotated[str, Argument(metavar="STUDY")],
    home: HomeOption = None,
    subject: Annotated[str | None, Option(help="Erase this person, and not the study.")] = None,
    yes: Annotated[bool, Option("--yes", help="Erase a person without asking.")] = False,
) -> None:
    """Remove a study's tables and reports from the home, or erase one person.

    A study's models stay in MLflow. With --subject no trace of the person stays in the home, and
    the models trained on them go too. The study's own folder is never touched.
    """
    from gait_platform.cli import forgetting

    if subject is None:
        forgetting.forget_study(_home(home), study)
    else:
        forgetting.forget_subject(_home(home), study, subject, yes)
