"""What each column of a register holds."""

import re
from collections.abc import Mapping, Sequence

from cpsched.errors import InputError
from cpsched.files.registers import vocabulary
from cpsched.files.registers.schemas import SCHEMAS
from cpsched.files.registers.vocabulary import COLUMNS, HYDRANT, VALVE
from cpsched.files.tables import headings
from cpsched.files.tables.columns import Columns, Schema
from cpsched.files.tables.meanings import USABLE, Meanings, how_to_say, value_key
from cpsched.files.tables.sheet import Sheet

EXPECTED = (
    'the columns "type" and "id", or "link" or "node", or "x" and "y". If yours have other names, '
    f"say which they are, as in {how_to_say('EAST', None, 'x')} or under [meanings] in a scenario"
)
IDS = ("link", "node", "model_id", "device", "id")
_SINGLE = (*IDS, "serial", "address", "diameter", "minutes", "coefficient", "open_for", "required")
_SHAPEFILE_HEADING = 10  # letters, to which a shapefile cuts its headings
_NEVER_CUT = ("minutes", "open_for")  # their units are at the end
# A view that spells out codes heads them valve_function_value_en or VALVETYPE_DESC.
_DESCRIPTION = re.compile(
    r"(?:(?<=type)|(?<=function)|(?<=purpose)|(?<=status))[_ ]?"
    r"(value([_ ]en)?|desc(ription)?|name|text|label)$",
    re.I,
)
_OTHER_UNITS = re.compile(r"gpm|gal|psi|bar|kpa|m3|m³|cfs|l/m")


def is_header(cells: list[str], meanings: Meanings) -> bool:
    """Tell whether ``cells`` name enough columns to place an asset, given the ``meanings``."""
    roles = {*headings.find_columns(cells, COLUMNS), *map(meanings.role, cells)}
    located = roles & {"link", "node", "model_id", "device", "wkt"}
    return bool(located) or roles >= {"type", "id"} or roles >= {"x", "y"}


class RegisterColumns(Columns):
    """The columns of ``sheet``, a register, given the user's ``meanings``."""

    def __init__(self, sheet: Sheet, meanings: Meanings) -> None:
        super().__init__(sheet, meanings, COLUMNS, SCHEMAS)
        self._add_implied()
        self._refuse_ambiguity()
        if "asset" in self.roles or "id" in self.roles:
            self._drop_serial()
        for role in _SINGLE:
            del self.roles.get(role, [])[1:]

    def _spelling(self, heading: str, schema: Schema) -> str:
        """Complete a heading that a shapefile has cut, and take a description for its code."""
        if headings.plain(heading) not in " ".join(schema.signatures).split():
            heading = _DESCRIPTION.sub("", heading)
        name = _completed(heading, schema.columns)
        return name if name != headings.plain(heading) else _completed(heading, COLUMNS)

    def _is_something_else(self, role: str, column: int) -> bool:
        """Tell whether its values show that a column is a part of the address, or a mere shape."""
        name = self._names[column]
        if name not in ("type", "state", "shape") or self.said[column]:
            return False
        values = [value_key(value).rstrip(".") for value in self.values(column)]
        if name == "type":
            return 2 * sum(value in vocabulary.STREET_TYPES for value in values) > len(values)
        if name == "state":
            return not any(value.isdigit() or vocabulary.state_of(value) for value in values)
        return not any("(" in value for value in values)

    def _add_implied(self) -> None:
        """Add the columns whose values the user has explained, and any other function or status."""
        for column in self.unread():
            name, said = self.name(column), set(self.said[column].values())
            if said & {VALVE, HYDRANT} or vocabulary.ANY_FUNCTION.fullmatch(name):
                self.roles.setdefault("type", []).append(column)
            elif USABLE in said or vocabulary.ANY_STATUS.fullmatch(name):
                self.roles.setdefault("status", []).append(column)

    def _drop_serial(self) -> None:
        """Keep a GIS's running number only if some row has no better name."""
        names = [*self.of("asset"), *self.of("id")]
        if all(any(row[column] for column in names) for _, row in self.sheet.rows):
            self.roles.pop("serial", None)

    def _refuse_ambiguity(self) -> None:
        sheet = self.sheet
        for role in (*IDS, "type", "minutes", "coefficient", "open_for"):
            titles = [sheet.header[column] for column in self.of(role)]
            if titles[1:] and headings.words(titles[0]) == headings.words(titles[1]):
                raise InputError(f'{sheet.label}: the column "{titles[0]}" appears twice.')
        for column in self.of("coefficient")[:1]:
            if _OTHER_UNITS.search(headings.remark(sheet.header[column])):
                raise InputError(
                    f'{sheet.label}: the column "{sheet.header[column]}" must be in L/s per square '
                    "root of a metre of pressure. Convert it."
                )


def _completed(heading: str, known: Mapping[str, str]) -> str:
    """Return ``heading`` as plain, and as the ``known`` one from which a shapefile cut it."""
    name = headings.plain(heading)
    if len(heading) != _SHAPEFILE_HEADING or not name:
        return name
    spellings: Sequence[str] = [
        spelling
        for role, each in known.items()
        if role not in _NEVER_CUT
        for spelling in each.split()
    ]
    if name in spellings:
        return name
    return next((spelling for spelling in spellings if spelling.startswith(name)), name)
