"""What became of each row of a register, in words."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from cpsched.files.registers.outcomes import RowOutcome, TableOutcome
from cpsched.files.registers.vocabulary import HYDRANT, VALVE
from cpsched.files.tables.geojson import FEATURE_ID
from cpsched.files.tables.meanings import OF_COLUMNS
from cpsched.report.wording import counted

USED, LEFT_OUT = "used", "left out"
_ROLE_NAMES = {role: name for name, role in OF_COLUMNS.items()} | {
    "id": "model id or asset id",
    "serial": "asset id, where there is no other",
    "device": "device",
    "operable": "status",
    "inoperable": "status",
    "position": "open or closed",
    "open": "open or closed",
    "closed": "open or closed",
    "hydrant_lead": "whether on a hydrant's lead",
    "bypass": "whether on a bypass",
}


class CheckedRow(NamedTuple):
    """One row of ``register_check.csv``, whose columns these are.

    Attributes:
        file: The register.
        table: Its sheet or layer, if it has several.
        row: The number of the line, row or feature there.
        asset_id: What the utility calls it.
        address: Where it is in the street.
        result: ``USED`` or ``LEFT_OUT``.
        device: What it became, such as ``valve:177``.
        placed_by: ``ID`` or ``point``.
        metres: How far its point is from that pipe or junction, if the point placed it.
        reason: Why it was left out or, if it is used, what was set aside.
        advice: What can be done about that.
        x: In the model's coordinates.
        y: Likewise.
    """

    file: str
    table: str
    row: int
    asset_id: str
    address: str
    result: str
    device: str
    placed_by: str
    metres: float | None
    reason: str
    advice: str
    x: float | None
    y: float | None


class ReasonCount(NamedTuple):
    """How many ``rows`` of a ``table`` a ``reason`` left out, and the ``advice`` on it."""

    table: str
    reason: str
    rows: int
    advice: str


def checked_row(row: RowOutcome) -> CheckedRow:
    """Word what became of ``row``."""
    sheet, reasons = row.entry.sheet, row.reasons or row.caveats
    x, y = row.point or (None, None)
    return CheckedRow(
        file=sheet.path.name,
        table=sheet.tab,
        row=row.entry.line,
        asset_id=row.asset.id or row.entry.asset_id(row.kind) or row.label,
        address=row.entry.text("address"),
        result=USED if row.device else LEFT_OUT,
        device=row.device.name if row.device else "",
        placed_by=("point" if row.by_point else "ID") if row.device else "",
        metres=round(row.metres, 1) if row.device and row.by_point else None,
        reason=" ".join(_sentence(reason.cause, reason.what) for reason in reasons),
        advice=" ".join(filter(None, (reason.advice for reason in reasons))),
        x=x,
        y=y,
    )


def reason_counts(tables: Sequence[TableOutcome]) -> list[ReasonCount]:
    """Count the rows of ``tables`` that each reason left out, with the commonest first."""
    counts = Counter(
        (table_name(table), _sentence(reason.cause), reason.advice)
        for table in tables
        for row in table.rows
        for reason in row.reasons
    )
    return [
        ReasonCount(name, why, rows, advice) for (name, why, advice), rows in counts.most_common()
    ]


def table_name(table: TableOutcome) -> str:
    """Name ``table`` by its file and any sheet or layer."""
    sheet = table.columns.sheet
    return f"{sheet.path.name}: {sheet.tab}" if sheet.tab else sheet.path.name


def columns_by_use(table: TableOutcome) -> dict[str, list[str]]:
    """Return the headings of ``table`` by what they were read as. Those that were not come last."""
    columns = table.columns
    roles = {column: role for role, found in columns.roles.items() for column in found}
    uses: dict[str, list[str]] = {}
    for column in sorted(table.read - columns.ignored):
        use = _ROLE_NAMES[roles.get(column, "status")]
        uses.setdefault(use, []).append(columns.sheet.header[column])
    unread = [
        name
        for column, name in enumerate(columns.sheet.header)
        if name not in ("", FEATURE_ID) and (column not in table.read or column in columns.ignored)
    ]
    return uses | ({"not read": unread} if unread else {})


def tally(rows: Sequence[RowOutcome]) -> str:
    """Say in a sentence how many of ``rows`` are used, and as what."""
    devices = [row.device for row in rows if row.device]
    kinds = Counter(device.kind for device in devices)
    sites = Counter(kind for kind, _ in {(device.kind, device.site) for device in devices})
    parts = [
        f"{counted(kinds[kind], kind)} {where} {counted(sites[kind], site)}"
        for kind, where, site in ((VALVE, "on", "link"), (HYDRANT, "at", "junction"))
        if kinds[kind]
    ]
    used = f": {' and '.join(parts)}" if parts else ""
    left_out = len(rows) - len(devices)
    return f"{len(devices):,} of {counted(len(rows), 'row')} used{used}. {left_out:,} left out."


def _sentence(cause: str, what: str = "") -> str:
    """Let a ``cause`` stand alone, without the "left out" that it would follow."""
    text = cause.removeprefix("as ")
    detail = f" ({what})" if what else ""
    return f"{text[0].upper()}{text[1:]}{detail}."
