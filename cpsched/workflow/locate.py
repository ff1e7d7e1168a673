"""``cpsched.locate``: from a model and readings to the likely sources, and a page of them."""

import datetime
import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from cpsched.errors import argument
from cpsched.files.fields import Fields
from cpsched.files.guards import refuse_overwriting
from cpsched.files.registers.read import match_registers
from cpsched.files.samples.read import ERROR_RATE, Samples
from cpsched.files.scenario.contaminant import read_half_life
from cpsched.files.state import state_in
from cpsched.files.tables.meanings import Meanings
from cpsched.incident.locate.located import Located
from cpsched.incident.locate.run import locate_on, untouched
from cpsched.incident.model import GivenNetwork, open_network
from cpsched.incident.options import StateOptions
from cpsched.incident.state import with_stated_state
from cpsched.options import File, path_of, several, taking
from cpsched.problem.state import State
from cpsched.report.locating.page import locating_page
from cpsched.writing import csv_text, write_atomically, write_json

PAGE, JSON, TABLE = "locate.html", "locate.json", "sources.csv"


@taking(StateOptions)
def locate(
    network: GivenNetwork,
    samples: File,
    *,
    error_rate: float = ERROR_RATE,
    half_life: str | None = None,
    candidates: File | Sequence[File] | None = None,
    crs: str | int | None = None,
    date: str | datetime.date | None = None,
    encoding: str | None = None,
    out: File | None = None,
    **options: Any,
) -> Located:
    """Find the sources that fit some readings, and where to sample next.

    Args:
        network: An .inp file, a name such as ``library:Net3``, or a WNTR ``WaterNetworkModel``.
        samples: A table of place, time and result, or a measurement file of WST.
        error_rate: The chance that any one reading is wrong.
        half_life: The contaminant's, in pipes and tanks, as hours:minutes. By default it has none.
        candidates: Registers of valves and hydrants, whose IDs and addresses may then be places.
        crs: The coordinate system of the model's map, such as ``EPSG:2229``.
        date: The day on which the model's clock starts. By default the readings decide.
        encoding: The code page of files that are not Unicode.
        out: A folder for a page with a map, and for the sources as JSON and CSV.
        **options: How the tables are to be read, and how the network is today. A level with no time
            is that at the last reading.

    Raises:
        InputError: If any input is wrong. It names the file, the item and the cause.
    """
    model, path = open_network(network, encoding, crs), path_of(samples)
    typed = {argument("date"): date, argument("half_life"): half_life}
    flags = Fields({key: value for key, value in typed.items() if value is not None}, path)
    day = date.date() if isinstance(date, datetime.datetime) else flags.day(argument("date"))
    registers = [path_of(each) for each in several(candidates)]
    for name in (PAGE, JSON, TABLE) if out is not None else ():
        refuse_overwriting(
            path_of(out or "") / name,
            path,
            *registers,
            options.get("state") and path_of(options["state"]),
        )
    asked = StateOptions(**options)
    reading = asked.reading()
    meanings = Meanings(reading.meanings, is_shared=True)
    matched = match_registers(registers, model, encoding, meanings=meanings)
    devices = matched.devices() if registers else ()
    known = replace(untouched(model), state=state_in([matched]))

    def today(samples: Samples) -> State:
        dated = known.with_labels(date=samples.date, encoding=encoding)
        return with_stated_state(dated, asked, samples.readings[-1].second).state

    located = locate_on(
        model,
        path,
        devices,
        error_rate=error_rate,
        date=day,
        encoding=encoding,
        options=reading,
        half_life_s=read_half_life(flags, argument("half_life")),
        today=today,
    )
    located.warnings.extend(model.notices)
    if out is not None:
        _save(located, path_of(out))
    return located


def _save(located: Located, folder: Path) -> None:
    rows: list[Sequence[object]] = [
        ("node", "probability", "start", "still_running", "likely", "x", "y")
    ]
    network, likely = located.network, len(located.likely)
    for rank, source in enumerate(located.sources):
        point = network.coordinates[network.nodes[source.node]].tolist()
        rows.append(
            (
                source.node,
                round(source.probability, 6),
                located.clock(source.start_s),
                round(source.still_running, 3),
                "yes" if rank < likely else "no",
                *("" if math.isnan(axis) else axis for axis in point),
            )
        )
    write_atomically(folder / PAGE, locating_page(located))
    write_json(folder / JSON, located.to_json())
    write_atomically(folder / TABLE, csv_text(rows).encode("utf-8-sig"))
