"""The ``replan`` command, and its care not to overwrite what the user has edited."""

import hashlib
import time
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from cpsched.cli import options
from cpsched.cli.groups import with_groups
from cpsched.cli.progress import warn
from cpsched.cli.solve_flags import SolveFlags
from cpsched.errors import InputError
from cpsched.files.guards import already_warned

_STAMP = "# Written by cpsched replan. Checksum: "


@dataclass(frozen=True, kw_only=True)
class FactFlags:
    """The options that say what has become known of the incident."""

    samples: options.SamplesFile = None
    error_rate: options.ErrorRate = None
    source: Annotated[
        list[str] | None,
        Option(metavar="PLACE", help="Where the source has been found. Repeat it if unsure."),
    ] = None
    start: Annotated[str | None, Option(metavar="TIME", help="When the source started.")] = None
    end: Annotated[str | None, Option(metavar="TIME", help="When it ended, or will.")] = None
    strength: Annotated[
        float | None, Option(metavar="MG/L", help="Its concentration as it enters.")
    ] = None
    crs: options.Crs = None
    date: options.Date = None
    incident: options.IncidentName = None
    units: options.UnitSystem = None


@with_groups
def replan(
    folder: options.RunFolder,
    now: Annotated[str, Option(metavar="TIME", help='5:40 after the model starts, or "9:30 am".')],
    out: Annotated[
        Path, options.path_option(metavar="DIR", help="For the new scenario, sheets and report.")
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
    option: options.OptionName = None,
    force: options.Force = False,
    *,
    known: FactFlags,
    flags: SolveFlags,
) -> None:
    """Plan again from where the crews are, after a failure or new facts.

    Steps that end by --now count as done on time, and each crew finishes the step that it is on,
    unless an option says otherwise. --option names the plan that the crews are following.
    To name an ending, put its verb before the device: "shut H-1" or "reopen V-2".
    """
    from cpsched.cli.running import run
    from cpsched.files.plans import load_plan, plan_of
    from cpsched.files.scenario.load import load_scenario
    from cpsched.incident.draft.record import keep_samples, kept_samples
    from cpsched.incident.draft.write import DRAFT_SHARE
    from cpsched.incident.replan.carry_on import best_start
    from cpsched.incident.replan.facts import NewFacts, reconsidered, relabelled
    from cpsched.incident.replan.news import read_news
    from cpsched.incident.replan.situation import account, situation_of, situation_text
    from cpsched.incident.run_file import load_record
    from cpsched.report.folder import SCENARIO, save_scenario
    from cpsched.report.issued import issued_notices, issued_orders
    from cpsched.report.wording import dated

    began, old = time.monotonic(), load_scenario(load_record(folder).scenario)
    orders = issued_orders(folder, old, option)
    reported, places = _pairs("--done", "DEVICE=TIME", done), _pairs("--crew", "NAME=NODE", crew)
    facts = NewFacts(**asdict(known))._replace(source=tuple(known.source or ()))
    labelled = relabelled(old, facts)
    news = read_news(labelled, now, failed or (), reported, not_done or (), places)
    standing, left = situation_of(labelled, orders, news)
    _require_free(out, folder, old.path, force)
    revised, lines, warnings = reconsidered(standing, facts, began + DRAFT_SHARE * flags.limit_s)
    offered = load_plan(flags.start_from, revised) if flags.start_from else None
    start = best_start(revised, left, offered)
    samples = None
    if revised.readings and facts.change_source:
        samples = revised.readings.path
        revised = replace(
            revised, readings=replace(revised.readings, path=kept_samples(samples, out))
        )
    save_scenario(out, _stamped(situation_text(revised, out, facts.change_source)))
    keep_samples(samples, out)
    heading = ["The contamination is now taken to be:"] if lines else []
    typer.echo("\n".join([dated(revised, account(revised)), *heading, *lines, ""]), err=True)
    warn(warnings)
    with already_warned():
        scenario = load_scenario(out / SCENARIO)
    record = replace(
        replace(flags, start_from=None).record(scenario),
        start_from=plan_of(start, revised),
        superseded=left,
        earlier_notices=issued_notices(folder, old, option),
    )
    run(scenario, record, out, flags.as_json, began)


def _pairs(flag: str, form: str, given: list[str] | None) -> list[tuple[str, str]]:
    pairs = [text.rpartition("=") for text in given or ()]
    for name, mark, value in pairs:
        if not name.strip() or not value.strip():
            raise InputError(f'{flag}: write {form}, not "{name}{mark}{value}".')
    return [(name, value) for name, _, value in pairs]


def _require_free(out: Path, folder: Path, source: Path, force: bool) -> None:
    """Replace only what an earlier replanning wrote, and the user has left alone."""
    from cpsched.reading import read_text
    from cpsched.report.folder import SCENARIO

    if out.exists() and out.samefile(folder):
        raise InputError(
            f"{out}: holds the plan that the crews have followed, which must stay on record. "
            "Choose another --out."
        )
    path = out / SCENARIO
    options.refuse_overwriting(path, source)
    if force or not path.exists():
        return
    text = read_text(path)
    if text != _stamped(text):
        raise InputError(
            f"{path}: already exists, and is not as replan left it. "
            "Choose another --out, or add --force to replace it."
        )


def _stamped(text: str) -> str:
    """Put a checksum in place of the line that says how a scenario was made."""
    from cpsched.incident.draft.write import WRITTEN_BY

    marks = (_STAMP, f"# {WRITTEN_BY}")
    body = "".join(line for line in text.splitlines(True) if not line.startswith(marks))
    return f"{_STAMP}{hashlib.sha256(body.encode()).hexdigest()[:8]}\n{body}"
