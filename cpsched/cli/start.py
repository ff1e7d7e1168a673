"""``plan``, ``init`` and ``example``: three ways to a first scenario."""

import importlib.resources
import math
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from cpsched.cli import options
from cpsched.cli.groups import with_groups
from cpsched.cli.init_flags import InitFlags
from cpsched.cli.progress import already_warned, progress, warn
from cpsched.cli.solve_flags import SolveFlags
from cpsched.errors import InputError

if TYPE_CHECKING:
    from cpsched.incident.draft.brief import Brief
    from cpsched.incident.draft.write import Draft

_DRAFT_SHARE = 0.15  # of a time limit


def example() -> None:
    """Print a commented scenario that runs anywhere."""
    file = importlib.resources.files("cpsched.files.scenario").joinpath("example.toml")
    print(file.read_text("utf-8"), end="")


@with_groups
def init(
    incident: InitFlags,
    output: Annotated[
        Path, options.path_option("--output", "-o", metavar="FILE", help="The scenario to write.")
    ] = Path("scenario.toml"),
    choose: Annotated[
        bool, Option("--choose", help="Let solve pick the devices, and weigh unmet demand.")
    ] = False,
    force: options.Force = False,
) -> None:
    """Write a scenario for a model, proposing the devices that help most."""
    from cpsched.writing import write_atomically

    brief = incident.brief(choose)
    if output.exists() and not force:
        _refuse_inputs(brief, output)
        raise InputError(f"{output}: already exists. Choose another name with -o, or add --force.")
    drafted = _draft(brief, output)
    write_atomically(output, drafted.text)
    print(drafted.summary)
    warn(drafted.warnings)
    if not choose:
        typer.echo(
            "Crews must operate every device in this list. With --choose, the search picks the "
            "devices too, and keeps only stops that help.",
            err=True,
        )
    typer.echo(f'Check {output}, then run: cpsched solve "{output}" --out plan', err=True)


@with_groups
def plan(
    incident: InitFlags,
    out: Annotated[
        Path, options.path_option(metavar="DIR", help="For the scenario, sheets and report.")
    ] = Path("plan"),
    force: options.Force = False,
    choose: Annotated[bool, Option("--choose", hidden=True)] = True,
    *,
    flags: SolveFlags,
) -> None:
    """Go from a model and a source to crew sheets. Repeat it to resume."""
    from cpsched.cli.running import run
    from cpsched.files.scenario.load import load_scenario
    from cpsched.report.folder import SCENARIO, save_scenario

    began, brief, path = time.monotonic(), incident.brief(choose), out / SCENARIO
    if path.exists() and not force:
        _require_same_brief(brief, path)
        typer.echo(f"Keeping {path} as it is, with any edits. --force drafts it again.", err=True)
        scenario = load_scenario(path)
    else:
        drafted = _draft(brief, path, began + _DRAFT_SHARE * flags.limit_s)
        save_scenario(out, drafted.text)
        typer.echo(f"{drafted.summary}\n", err=True)
        with already_warned():
            scenario = load_scenario(path)
        # The result repeats the model's notices.
        warn(each for each in drafted.warnings if each not in scenario.network.notices)
    run(scenario, flags.record(scenario), out, flags.as_json, began)


def _draft(brief: "Brief", output: Path, deadline: float = math.inf) -> "Draft":
    from cpsched.incident.draft.write import draft

    _refuse_inputs(brief, output)
    with progress("Drafting") as update:
        return draft(brief, output, lambda done, total: update(done, total, ""), deadline)


def _refuse_inputs(brief: "Brief", output: Path) -> None:
    options.refuse_overwriting(output, Path(brief.network), brief.candidates)


def _require_same_brief(brief: "Brief", path: Path) -> None:
    from cpsched.incident.draft.write import arguments, drafted_with

    if (earlier := drafted_with(path, brief.encoding)) != arguments(brief, path):
        origin = f"with other options: {earlier}" if earlier else "by something other than plan"
        raise InputError(
            f"{path}: was written {origin}\nChoose another --out, or add --force to replace it. "
            f'To solve it as it is: cpsched solve "{path}" --out "{path.parent}"'
        )
