"""The words for which the codes in a file geodatabase stand.

ArcGIS shows "Abandoned" where the layer holds 32. The lists that say so, its domains and subtypes,
are XML in the geodatabase's own table of items.
"""

import contextlib
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

Codes = dict[str, str]


def decoded(source: Path, layer: str, columns: dict[str, list[str]]) -> dict[str, list[str]]:
    """Return ``columns``, by heading, of ``layer`` in ``source`` with words in place of codes.

    A code that its list does not have stays as it is.
    """
    items = _items(source)
    definition = next((e for e in items if _name(e) == layer), None)
    if definition is None:
        return columns
    domains = {item.findtext("DomainName", ""): _coded_values(item) for item in items}
    usual = _domains_by_field(definition, "GPFieldInfoExs/GPFieldInfoEx", "Name", domains)
    subtype_field = definition.findtext("SubtypeFieldName", "").lower()
    by_subtype = {}
    for subtype in definition.iterfind("Subtypes/Subtype"):
        code = subtype.findtext("SubtypeCode", "")
        own = _domains_by_field(subtype, "FieldInfos/SubtypeFieldInfo", "FieldName", domains)
        by_subtype[code] = (
            usual | own | {subtype_field: {code: subtype.findtext("SubtypeName", code)}}
        )
    subtypes = next((cells for name, cells in columns.items() if name.lower() == subtype_field), [])
    words = {}
    for heading, cells in columns.items():
        lists = [by_subtype.get(code, usual) for code in subtypes] or [usual] * len(cells)
        field = heading.lower()
        words[heading] = [
            own[field].get(cell, cell) if field in own else cell
            for own, cell in zip(lists, cells, strict=True)
        ]
    return words


def _items(source: Path) -> list[Element]:
    """Return the definition of each layer and each domain. A very old geodatabase has none."""
    import pyogrio

    try:
        *_, (definitions,) = pyogrio.raw.read(
            source,
            layer="GDB_Items",
            columns=["Definition"],
            read_geometry=False,
            LIST_ALL_TABLES="YES",
        )
    except pyogrio.errors.DataLayerError:
        return []
    items = []
    for text in filter(None, definitions):
        with contextlib.suppress(ElementTree.ParseError):  # its codes then stay codes
            items.append(ElementTree.fromstring(text))
    return items


def _name(item: Element) -> str:
    return item.findtext("Name", "")


def _coded_values(domain: Element) -> Codes:
    values = domain.iterfind("CodedValues/CodedValue")
    return {value.findtext("Code", "").strip(): _name(value).strip() for value in values}


def _domains_by_field(
    parent: Element, fields: str, name_tag: str, domains: dict[str, Codes]
) -> dict[str, Codes]:
    """Return the codes of those ``fields`` of ``parent`` that have some, by lower-case name."""
    return {
        field.findtext(name_tag, "").lower(): domains.get(field.findtext("DomainName", ""), {})
        for field in parent.iterfind(fields)
        if field.findtext("DomainName")
    }
