"""``plan``, ``init`` and ``example``: three ways to a first scenario."""

import importlib.resources
import math
import os
import time
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from cpsched.cli import options
from cpsched.cli.groups import with_groups
from cpsched.cli.progress import progress, warn
from cpsched.cli.solve_flags import SolveFlags
from cpsched.errors import InputError
from cpsched.files.guards import already_warned

if TYPE_CHECKING:
    from cpsched.incident.draft.options import DraftOptions
    from cpsched.incident.draft.write import Draft
    from cpsched.problem.scenario import Scenario


@dataclass(frozen=True, kw_only=True)
class InitFlags:
    """The options that describe an incident, which ``init`` and ``plan`` both take."""

    network: Annotated[str, Argument(help="An .inp file, or library:Net3.")]
    source: Annotated[
        list[str] | None,
        Option(
            metavar="PLACE",
            help="Where the contaminant enters: a node, an ID or address from the register, or "
            "X,Y. Repeat it for places that are equally likely.",
        ),
    ] = None
    samples: options.SamplesFile = None
    error_rate: options.ErrorRate = None
    start: Annotated[
        str | None,
        Option(
            metavar="TIME",
            help='When it starts: "9:30 am", "day 2 06:00", "2026-03-14 09:30", or 5:00 after the '
            "model does. Default: 2:00.",
        ),
    ] = None
    end: Annotated[str | None, Option(metavar="TIME", help="Default: 2 h after the start.")] = None
    strength: Annotated[
        float | None, Option(metavar="MG/L", help="Its concentration as it enters. Default: 100.")
    ] = None
    departure: Annotated[
        str | None,
        Option(
            metavar="TIME",
            help="When crews leave. Default: 3 h after the start, or at the last reading.",
        ),
    ] = None
    crews: Annotated[int, Option(min=1, help="How many crews there are.")] = 3
    depot: Annotated[
        str | None, Option(metavar="PLACE", help="Where they leave from. Default: near the work.")
    ] = None
    speed: Annotated[
        str | None,
        Option(metavar="KM/H", help='How fast they drive: 25, or "15 mph". Default: 30.'),
    ] = None
    candidates: options.Candidates = None
    meaning: options.Meaning = None
    population: Annotated[
        Path | None,
        options.path_option(metavar="FILE", help="People by node. Default: from the demand."),
    ] = None
    critical: Annotated[
        list[str] | None,
        Option(
            metavar="PLACE",
            help="It must never lose supply or pressure: a node, an ID or address from the "
            "register, or X,Y. Repeatable. init takes it with --choose.",
        ),
    ] = None
    valves: Annotated[
        int, Option(min=0, help="Valves to list. With --hydrants, the most devices in a plan.")
    ] = 7
    hydrants: Annotated[int, Option(min=0, help="Hydrants to list.")] = 6
    tries: Annotated[
        int | None, Option(min=1, help="Simulations for each pick of the list. Default: by size.")
    ] = None
    encoding: options.Encoding = None
    crs: options.Crs = None
    date: options.Date = None
    incident: options.IncidentName = None
    units: options.UnitSystem = None

    def draft_options(self, choose: bool) -> "DraftOptions":
        """Return them for a draft in which the search picks the devices, if ``choose``."""
        from cpsched.incident.draft.options import DraftOptions

        given = asdict(self)
        given["network"] = os.path.expanduser(self.network)
        for name in ("source", "candidates", "meaning", "critical"):
            given[name] = tuple(given[name] or ())
        return DraftOptions(**given, choose=choose)


def example() -> None:
    """Print a commented scenario that runs anywhere."""
    file = importlib.resources.files("cpsched.files.scenario").joinpath("example.toml")
    print(file.read_text("utf-8"), end="")


@with_groups
def init(
    described: InitFlags,
    output: Annotated[
        Path, options.path_option("--output", "-o", metavar="FILE", help="The scenario to write.")
    ] = Path("scenario.toml"),
    choose: Annotated[
        bool, Option("--choose", help="Let solve pick the devices, within rules of safety.")
    ] = False,
    force: options.Force = False,
) -> None:
    """Write a scenario for a model, proposing the devices that help most."""
    from cpsched.files.scenario.load import load_scenario
    from cpsched.writing import write_atomically

    asked = described.draft_options(choose)
    if output.exists() and not force:
        options.refuse_overwriting(output, *asked.inputs)
        raise InputError(f"{output}: already exists. Choose another name with -o, or add --force.")
    drafted = _draft(asked, output)
    write_atomically(output, drafted.text)
    with already_warned():
        print(_for_people(drafted.summary, load_scenario(output)))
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
    described: InitFlags,
    out: Annotated[
        Path, options.path_option(metavar="DIR", help="For the scenario, sheets and report.")
    ] = Path("plan"),
    force: options.Force = False,
    choose: Annotated[bool, Option("--choose", hidden=True)] = True,
    *,
    flags: SolveFlags,
) -> None:
    """Go from a model and a source, or readings, to crew sheets. Repeat it to resume."""
    from cpsched.cli.running import run
    from cpsched.files.scenario.load import load_scenario
    from cpsched.incident.draft.record import keep_samples
    from cpsched.incident.draft.write import DRAFT_SHARE, require_same_options
    from cpsched.report.folder import SCENARIO, save_scenario

    began = time.monotonic()
    asked = described.draft_options(choose)
    path = out / SCENARIO
    if path.exists() and not force:
        require_same_options(asked, path)
        typer.echo(f"Keeping {path} as it is, with any edits. --force drafts it again.", err=True)
        scenario = load_scenario(path)
    else:
        drafted = _draft(asked, path, began + DRAFT_SHARE * flags.limit_s, keep_samples=True)
        save_scenario(out, drafted.text)
        keep_samples(asked.samples, out)
        with already_warned():
            scenario = load_scenario(path)
        typer.echo(f"{_for_people(drafted.summary, scenario)}\n", err=True)
        # The result repeats the model's notices.
        warn(each for each in drafted.warnings if each not in scenario.network.notices)
    run(scenario, flags.record(scenario), out, flags.as_json, began)


def _for_people(summary: str, scenario: "Scenario") -> str:
    """Convert the volumes. Times keep both their forms, so that a misread one shows."""
    from cpsched.report.stored_text import for_people

    lines = summary.splitlines()
    return "\n".join(for_people(scenario, line) if "litres" in line else line for line in lines)


def _draft(
    asked: "DraftOptions", output: Path, deadline: float = math.inf, keep_samples: bool = False
) -> "Draft":
    from cpsched.incident.draft.write import draft

    options.refuse_overwriting(output, *asked.inputs)
    with progress("Locating and drafting" if asked.samples else "Drafting") as update:
        return draft(
            asked,
            output,
            lambda done, total: update(done, total, ""),
            deadline,
            keep_samples=keep_samples,
        )
