"""Open a model from a file or from the library. EPANET is the judge of a valid one."""

import hashlib
from pathlib import Path

import numpy as np

from cpsched import limits
from cpsched.epanet import bulk, codes
from cpsched.epanet.demands import Well, mean_demands_lps, read_demands, well_categories
from cpsched.epanet.dialects import normalised
from cpsched.epanet.dialects.recent import is_signed_for_epanet_23
from cpsched.epanet.fragments import find_fragments, stranded_nodes, stranded_notice
from cpsched.epanet.inp import (
    DRAWING,
    LINKS,
    MAX_ID_BYTES,
    NODES,
    Inp,
    InpRow,
    engine_id,
    unused_ids,
)
from cpsched.epanet.library import library_file
from cpsched.epanet.network import Network
from cpsched.epanet.refusals import explain, refuse_unsafe_rows
from cpsched.epanet.toolkit import EpanetError, Project
from cpsched.epanet.units import Units
from cpsched.errors import InputError
from cpsched.reading import read_text

LIBRARY = "library:"
_REPLACED = ("QUALITY", "SOURCES", "REACTIONS", "REPORT")  # the scenario's contaminant takes over


def locate(reference: str) -> Path:
    """Return the file that ``reference`` means: a path, or a name such as ``library:Net3``."""
    if not reference.lower().startswith(LIBRARY):
        return Path(reference)
    return library_file(reference[len(LIBRARY) :].strip())


def load_network(path: Path, encoding: str | None = None) -> Network:
    """Read a model, and have EPANET check it. Raise ``InputError`` if it is refused.

    Args:
        path: The .inp file.
        encoding: Its code page, if it is not Unicode. By default it is guessed.
    """
    return read_network(read_text(path, encoding, limits.NETWORK_BYTES), path)


def read_network(text: str, path: Path) -> Network:
    """As ``load_network``, from the ``text`` of an .inp file. Messages call it ``path``."""
    as_written = Inp.parse(text)
    inp, notices = normalised(as_written)
    if not inp["JUNCTIONS"]:
        raise InputError(f"{path}: not an EPANET .inp model: it has no [JUNCTIONS] rows.")
    hydraulics = hydraulic_model(inp).without(*DRAWING)
    refuse_unsafe_rows(path, hydraulics)
    try:
        with Project(hydraulics.text()) as project:
            project.call("openH")  # EPANET finds unconnected nodes and bad curves only here
            return _describe(project, inp, path, text, as_written, notices)
    except EpanetError as error:
        raise InputError(explain(path, error, hydraulics)) from error


def hydraulic_model(inp: Inp) -> Inp:
    """Copy ``inp`` without its water quality and the options that make EPANET use other files.

    Long rows of patterns are split, since EPANET reads only so many words of a line.
    """
    inp = inp.without(*_REPLACED)
    for option in ("QUAL", "HYDR", "MAP", "VERI", "TOLE"):
        inp.drop("OPTIONS", option)
    inp.sections["PATTERNS"] = [
        row._replace(words=(row.words[0], *row.words[start : start + 12]))
        for row in inp["PATTERNS"]
        for start in range(1, max(len(row.words), 2), 12)
    ]
    return inp


def _digest(as_written: Inp) -> str:
    """Stored results are matched by this, so it must not follow changes to the normalisation."""

    def line(row: InpRow, _: str) -> str:
        return " ".join(engine_id(w) if len(w) <= MAX_ID_BYTES else w for w in row.words)

    text = hydraulic_model(as_written).without(*DRAWING).layout(line)
    return hashlib.sha256(text.encode()).hexdigest()


def _describe(
    project: Project, inp: Inp, path: Path, text: str, as_written: Inp, notices: list[str]
) -> Network:
    nodes, links = range(project.node_count), range(project.link_count)
    full_ids = {engine_id(name): name for name in inp.ids(*NODES, *LINKS)}

    def full_id(kind: str, index: int) -> str:
        shortened = project.name(kind, index)
        return full_ids.get(shortened, shortened)

    node_ids = tuple(full_id("node", node) for node in nodes)
    units = Units(
        project.integer("getflowunits"), project.number("getoption", codes.SPECIFIC_GRAVITY)
    )
    link_kinds = bulk.link_kinds(project)
    lengths_m = project.links(codes.LENGTH) * units.metres_per_length
    node_kinds, link_ends = bulk.node_kinds(project), bulk.link_ends(project)
    demands = read_demands(project, units)
    fragments = find_fragments(node_kinds, link_ends)
    has_inflow = np.isin(nodes, [demand.node for demand in demands if demand.lps.min() < 0])
    stranded = stranded_nodes(fragments, has_inflow)
    wells, names = well_categories(demands), unused_ids("INFLOW", full_ids)
    others = [demand for demand in demands if demand.category not in wells.get(demand.node, ())]
    means_lps = mean_demands_lps(others, len(nodes))
    tanks = np.flatnonzero(node_kinds == codes.TANK)
    ranges = np.column_stack([project.nodes(codes.MIN_LEVEL), project.nodes(codes.MAX_LEVEL)])
    ranges_m = ranges * units.metres_per_length
    if stranded.any():
        notices = [*notices, stranded_notice(node_ids, stranded, means_lps)]
    return Network(
        path=path,
        text=text,
        digest=_digest(as_written),
        is_signed_for_23=is_signed_for_epanet_23(as_written),
        units=units,
        node_ids=node_ids,
        node_kinds=node_kinds,
        elevations=project.nodes(codes.ELEVATION),
        has_demand=np.isin(nodes, [demand.node for demand in demands]),
        mean_demands_lps=means_lps,
        has_inflow=has_inflow,
        wells={node_ids[node]: Well(next(names), each) for node, each in wells.items()},
        has_emitter=project.nodes(codes.EMITTER) > 0,
        coordinates=_coordinates(inp, node_ids),
        link_ids=tuple(full_id("link", link) for link in links),
        link_kinds=link_kinds,
        link_ends=link_ends,
        lengths_m=np.where(link_kinds <= codes.PIPE, lengths_m, 0.0),
        diameters_m=project.links(codes.DIAMETER) * units.metres_per_diameter,
        controlled=project.links(codes.IN_CONTROL) > 0,
        starts_closed=project.links(codes.INITIAL_STATUS) == 0,
        tank_ranges_m={node_ids[tank]: tuple(ranges_m[tank].tolist()) for tank in tanks},
        duration_s=project.seconds("gettimeparam", codes.DURATION),
        hydraulic_step_s=project.seconds("gettimeparam", codes.HYDRAULIC_STEP),
        pattern_step_s=project.seconds("gettimeparam", codes.PATTERN_STEP),
        pattern_start_s=project.seconds("gettimeparam", codes.PATTERN_START),
        rule_step_s=max(1, project.seconds("gettimeparam", codes.RULE_STEP)),
        start_clock_s=project.seconds("gettimeparam", codes.START_CLOCK),
        trials=int(project.number("getoption", codes.TRIALS)),
        headloss_formula=int(project.number("getoption", codes.HEADLOSS_FORMULA)),
        emitter_exponent=project.number("getoption", codes.EMITTER_EXPONENT),
        fragments=fragments,
        stranded=stranded,
        notices=tuple(f"{path.name}: {notice}" for notice in notices),
    )


def _coordinates(inp: Inp, node_ids: tuple[str, ...]) -> np.ndarray:
    points = {name: points[-1] for name, points in inp.points("COORDINATES").items()}
    return np.array([points.get(name, (np.nan, np.nan)) for name in node_ids])
