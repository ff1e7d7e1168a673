"""Open a model from a file or from WNTR's library. EPANET is the judge of a valid one."""

import hashlib
import importlib.util
import itertools
import re
from pathlib import Path

import numpy as np

from cpsched import limits
from cpsched.errors import InputError, did_you_mean
from cpsched.network import codes
from cpsched.network.inp import DRAWING, Inp, engine_id
from cpsched.network.model import Network
from cpsched.network.toolkit import EpanetError, Project
from cpsched.network.units import Units
from cpsched.reading import read_text

LIBRARY = "library:"
_REPLACED = ("QUALITY", "SOURCES", "REACTIONS", "REPORT")  # the scenario's contaminant takes over
_MAX_WORD, _MAX_LINE, _MAX_WORDS = 200, 1000, 40  # beyond these EPANET overruns or drops data
_SHOWN_ERRORS = 5


def locate(reference: str) -> Path:
    """Return the file that ``library:Net3``, or a path, refers to."""
    if not reference.lower().startswith(LIBRARY):
        return Path(reference)
    spec = importlib.util.find_spec("wntr")  # importing WNTR would take seconds
    assert spec is not None
    shelf = Path(str(spec.origin)).parent / "library" / "networks"
    models = {path.stem: path for path in sorted(shelf.glob("*.inp"))}
    name = reference[len(LIBRARY) :].strip()
    for known, path in models.items():
        if name.lower().removesuffix(".inp") == known.lower():
            return path
    known_names = ", ".join(models)
    raise InputError(f'no "{name}" in the library ({known_names}).{did_you_mean(name, models)}')


def load_network(path: Path, encoding: str | None = None) -> Network:
    text = read_text(path, encoding, limits.NETWORK_BYTES)
    inp = Inp.parse(text)
    if not inp["JUNCTIONS"]:
        raise InputError(f"{path}: not an EPANET .inp model: it has no [JUNCTIONS] rows.")
    inp = hydraulic_model(inp)
    hydraulics = inp.without(*DRAWING)
    _refuse_oversized_rows(path, hydraulics)
    try:
        with Project(hydraulics.text()) as project:
            project.call("openH")  # EPANET finds unconnected nodes and bad curves only here
            digest = hashlib.sha256(hydraulics.text().encode()).hexdigest()
            return _describe(project, inp, path, text, digest)
    except EpanetError as error:
        raise InputError(_explain(path, error, hydraulics)) from error


def hydraulic_model(inp: Inp) -> Inp:
    """Drop the model's own water quality, and the options that make EPANET touch other files."""
    inp = inp.without(*_REPLACED)
    for option in ("QUAL", "HYDR", "MAP", "VERI", "TOLE"):
        inp.drop("OPTIONS", option)
    inp.sections["PATTERNS"] = [
        row._replace(words=(row.words[0], *row.words[start : start + 12]))
        for row in inp["PATTERNS"]
        for start in range(1, max(len(row.words), 2), 12)
    ]
    return inp


def _refuse_oversized_rows(path: Path, inp: Inp) -> None:
    for row in inp:
        longest = max(len(word.encode()) for word in row.words)
        if longest > _MAX_WORD or len(row.words) > _MAX_WORDS or len(row.data.encode()) > _MAX_LINE:
            raise InputError(f"{path}: line {row.line}: too long for EPANET: {row.data[:60]}...")


def _explain(path: Path, error: EpanetError, inp: Inp) -> str:
    """Pair each error in EPANET's report with the line that it quotes or the ID that it names."""
    quoted = {row.data: row for row in reversed(list(inp))}
    named = {engine_id(row.words[0]): row for row in reversed(list(inp))}
    problems = []
    for message, following in itertools.pairwise((*error.report, "")):
        if re.match(r"(Input )?Error (?!200|233|110)\d+", message):
            row = quoted.get(following) or named.get(message.split()[-1])
            cause = " ".join(message.rstrip(":").split())
            problems.append(f"line {row.line}: {cause}\n    {row.data}" if row else cause)
    lines = [f"{path}: {problem}" for problem in problems[:_SHOWN_ERRORS] or [str(error)]]
    if len(problems) > _SHOWN_ERRORS:
        lines.append(f"... and {len(problems) - _SHOWN_ERRORS} more.")
    return "\n".join(lines)


def _describe(project: Project, inp: Inp, path: Path, text: str, digest: str) -> Network:
    nodes, links = range(project.node_count), range(project.link_count)
    full = {engine_id(row.words[0]): row.words[0] for row in inp if not row.words[0].isascii()}
    node_ids = tuple(full.get(i, i) for i in (project.name("node", node) for node in nodes))
    units = Units(
        project.integer("getflowunits"),
        int(project.number("getoption", codes.PRESSURE_UNITS)),
        project.number("getoption", codes.SPECIFIC_GRAVITY),
    )
    link_kinds = np.array([project.integer("getlinktype", link + 1) for link in links])
    lengths_m = project.links(codes.LENGTH) * units.metres_per_length
    return Network(
        path=path,
        text=text,
        digest=digest,
        units=units,
        node_ids=node_ids,
        node_kinds=np.array([project.integer("getnodetype", node + 1) for node in nodes]),
        elevations=project.nodes(codes.ELEVATION),
        has_demand=np.array([_has_demand(project, node) for node in nodes]),
        has_emitter=project.nodes(codes.EMITTER) > 0,
        coordinates=_coordinates(inp, node_ids),
        link_ids=tuple(full.get(i, i) for i in (project.name("link", link) for link in links)),
        link_kinds=link_kinds,
        link_ends=np.array([project.ends(link) for link in links]),
        lengths_m=np.where(link_kinds <= codes.PIPE, lengths_m, 0.0),
        diameters_m=project.links(codes.DIAMETER) * units.metres_per_diameter,
        controlled=project.links(codes.IN_CONTROL) > 0,
        hydraulic_step_s=project.seconds("gettimeparam", codes.HYDRAULIC_STEP),
        pattern_step_s=project.seconds("gettimeparam", codes.PATTERN_STEP),
        pattern_start_s=project.seconds("gettimeparam", codes.PATTERN_START),
        rule_step_s=max(1, project.seconds("gettimeparam", codes.RULE_STEP)),
        start_clock_s=project.seconds("gettimeparam", codes.START_CLOCK),
        trials=int(project.number("getoption", codes.TRIALS)),
        headloss_formula=int(project.number("getoption", codes.HEADLOSS_FORMULA)),
        emitter_exponent=project.number("getoption", codes.EMITTER_EXPONENT),
    )


def _has_demand(project: Project, node: int) -> bool:
    categories = range(1, project.integer("getnumdemands", node + 1) + 1)
    return any(project.number("getbasedemand", node + 1, category) for category in categories)


def _coordinates(inp: Inp, node_ids: tuple[str, ...]) -> np.ndarray:
    points = {name: points[-1] for name, points in inp.points("COORDINATES").items()}
    return np.array([points.get(name, (np.nan, np.nan)) for name in node_ids])
