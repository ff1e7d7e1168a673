"""The commands that answer an incident. Each hands its options to its workflow, and prints."""

import json
import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from cpsched.cli import options
from cpsched.cli.options import path_option, with_options
from cpsched.cli.terminal import Terminal, warn
from cpsched.errors import InputError
from cpsched.incident.options import Facts, IncidentOptions
from cpsched.workflow.options import OF_A_PLAYBOOK, PlaybookOptions, SearchOptions


@with_options(IncidentOptions, SearchOptions)
def plan(
    network: options.Model,
    out: Annotated[
        Path, path_option(metavar="DIR", help="For the scenario, sheets and report.")
    ] = Path("plan"),
    force: options.Force = False,
    as_json: options.Json = False,
    **given: Any,
) -> None:
    """Go from a model and a source, or readings, to crew sheets. Repeat it to resume."""
    from cpsched.workflow.plan import plan

    plan(network, out=out, force=force, listener=Terminal(as_json), **given)


@with_options(Facts, SearchOptions)
def replan(
    folder: options.Folder,
    now: Annotated[str, Option(metavar="TIME", help='5:40 after the model starts, or "9:30 am".')],
    out: Annotated[
        Path, path_option(metavar="DIR", help="For the new scenario, sheets and report.")
    ],
    failed: Annotated[
        list[str] | None,
        Option(metavar="DEVICE", help='It will not work: V-1, or "shut H-1". Repeatable.'),
    ] = None,
    done: Annotated[
        list[str] | None, Option(metavar="DEVICE=TIME", help="When it was really done. Repeatable.")
    ] = None,
    not_done: Annotated[
        list[str] | None,
        Option(metavar="DEVICE", help="Its crew is behind, and is still on this step. Repeatable."),
    ] = None,
    crew: Annotated[
        list[str] | None,
        Option(metavar="NAME=PLACE", help="Where a crew is, free for orders. Repeatable."),
    ] = None,
    cleaned: Annotated[
        list[str] | None,
        Option(
            metavar="ID[=TIME]",
            help="A tank, or the mains behind this valve, are disinfected. Repeatable.",
        ),
    ] = None,
    option: options.OptionName = None,
    force: options.Force = False,
    as_json: options.Json = False,
    **given: Any,
) -> None:
    """Plan again from where the crews are, after a failure or new facts.

    Steps that end by --now count as done on time, and each crew finishes the step that it is on,
    unless an option says otherwise. --option names the plan that the crews are following.
    To name an ending, put its verb before the device: "shut H-1" or "reopen V-2".
    """
    from cpsched.workflow.replan import replan

    replan(
        folder,
        now=now,
        failed=failed,
        done=_pairs("--done", "DEVICE=TIME", done),
        not_done=not_done,
        cleaned=cleaned,
        crews=_pairs("--crew", "NAME=NODE", crew),
        option=option,
        out=out,
        force=force,
        listener=Terminal(as_json),
        **given,
    )


def _pairs(flag: str, form: str, given: list[str] | None) -> list[tuple[str, str]]:
    pairs = [text.rpartition("=") for text in given or ()]
    for name, mark, value in pairs:
        if not name.strip() or not value.strip():
            raise InputError(f'{flag}: write {form}, not "{name}{mark}{value}".')
    return [(name, value) for name, _, value in pairs]


@with_options(IncidentOptions, only=options.OF_LOCATING)
def locate(
    network: options.Model,
    samples: Annotated[
        Path,
        path_option(
            metavar="FILE", help="Readings and complaints: a table of place, time and result."
        ),
    ],
    out: Annotated[Path | None, path_option(metavar="DIR", help="For a page with a map.")] = None,
    as_json: options.Json = False,
    **given: Any,
) -> None:
    """Find the sources that fit some readings, and where to sample next."""
    from cpsched.report.locating.text import located_text
    from cpsched.workflow.locate import PAGE, locate

    located = locate(network, samples, out=out, **given)
    print(json.dumps(located.to_json(), indent=1) if as_json else located_text(located))
    warn(located.warnings)
    if out is not None:
        Terminal().note(f"Wrote {out / PAGE}.")


@with_options(IncidentOptions, SearchOptions, PlaybookOptions, only=OF_A_PLAYBOOK)
def prepare(
    network: options.Model,
    out: Annotated[
        Path, path_option(metavar="DIR", help="For the page, the workbook and the plans.")
    ] = Path("playbook"),
    as_json: options.Json = False,
    **given: Any,
) -> None:
    """Make a playbook before any incident: cards to act on. Repeat it to resume."""
    from cpsched.workflow.prepare import prepare

    playbook = prepare(network, out=out, listener=Terminal(as_json), **given)
    if as_json:
        print(json.dumps(playbook.to_json()))


@with_options(IncidentOptions)
def init(
    network: options.Model,
    output: Annotated[
        Path, path_option("--output", "-o", metavar="FILE", help="The scenario to write.")
    ] = Path("scenario.toml"),
    paper: Annotated[
        bool,
        Option(
            "--paper/--choose",
            help="Pose the paper's problem: a fixed list of devices, and no rules or endings. "
            "Or, as plan does, let the search choose them.",
        ),
    ] = False,
    force: options.Force = False,
    **given: Any,
) -> None:
    """Write the scenario that plan would solve, for you to edit first."""
    from cpsched.workflow.plan import init

    init(network, output=output, paper=paper, force=force, listener=Terminal(), **given)
    Terminal().note(f'Check {output}, then run: cpsched solve "{output}" --out plan')


def example() -> None:
    """Print a commented scenario that runs anywhere."""
    from cpsched.workflow.plan import example

    print(example(), end="")


@with_options(IncidentOptions, only=("samples", *options.OF_TABLES))
def check(
    scenario: Annotated[
        str, Argument(metavar="SCENARIO", help="A scenario file or, with tables to check, a model.")
    ],
    out: Annotated[
        Path | None,
        path_option(metavar="DIR", help="For what became of every row, and a map of the matches."),
    ] = None,
    **given: Any,
) -> None:
    """Validate a scenario and run its hydraulics once, or show how tables are read."""
    from cpsched.workflow.inspect import check

    warn(check(scenario, out=out, listener=Terminal(), **given).warnings)


@with_options(SearchOptions)
def solve(
    scenario: options.ScenarioFile,
    out: Annotated[
        Path | None,
        path_option(metavar="DIR", help="Save the result, crew sheets and report here."),
    ] = None,
    as_json: options.Json = False,
    **given: Any,
) -> None:
    """Find the plan of least harm for a scenario."""
    from cpsched.workflow.run import solve

    solve(scenario, out=out, listener=Terminal(as_json), **given)


@with_options(SearchOptions, only=("workers", "scheduler"))
def resume(folder: options.Folder, as_json: options.Json = False, **given: Any) -> None:
    """Continue an interrupted plan, solve or replan with its own options."""
    from cpsched.workflow.run import resume

    resume(folder, listener=Terminal(as_json), **given)


@with_options(Facts, SearchOptions, only=("units", "workers"))
def report(
    folder: options.Folder,
    option: options.OptionName = None,
    compare: Annotated[
        list[Path] | None,
        Option(
            metavar="PLAN",
            help="Set this plan of your own beside the options: JSON, a CSV file or a workbook. "
            "Repeatable.",
        ),
    ] = None,
    **given: Any,
) -> None:
    """Redraw the report and the crew sheets, draw another option's, or compare your own plan."""
    from cpsched.workflow.report import report

    # Standard output has the report's path alone, for a script to open.
    print(report(folder, option, compare=compare or (), listener=Terminal(), **given))


def evaluate(
    scenario: options.ScenarioFile, plan: options.PlanFile = None, as_json: options.Json = False
) -> None:
    """Simulate a plan, or no response."""
    from cpsched.workflow.inspect import evaluated

    values, text, warnings, is_worse = evaluated(scenario, plan)
    if is_worse:
        headline, *warnings = warnings
        warn([headline])
        if not as_json and not sys.stdout.isatty():  # the figures must not be filed without it
            print(headline)
    print(json.dumps(values) if as_json else text)
    warn(warnings)


def export(
    scenario: options.ScenarioFile,
    output: Annotated[
        Path, path_option("--output", "-o", metavar="FILE.inp", help="The model to write.")
    ],
    plan: options.PlanFile = None,
    alternative: Annotated[
        int | None,
        Option(min=1, help="Which alternative source, from 1. Default: that of most weight."),
    ] = None,
) -> None:
    """Write the contamination and the response as a plain EPANET 2.2 model."""
    from cpsched.workflow.inspect import export

    print(export(scenario, plan, output=output, alternative=alternative))
