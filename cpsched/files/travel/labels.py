"""The place that each label of a travel table stands for."""

from collections.abc import Collection

from cpsched.errors import InputError
from cpsched.files.tables.headings import without_remark
from cpsched.files.tables.ids import Ids, canonical_name, is_device_name
from cpsched.files.tables.sheet import Sheet
from cpsched.problem.scenario import Scenario

DEPOT = "depot"


class Places:
    """A place is ``depot``, a device's name, or ``node:<id>``."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._names, self._ids = Ids(scenario.device_index), Ids(scenario.devices_by_id)
        self.unknown: list[str] = []

    def in_header(self, cells: list[str]) -> bool:
        known = [c for c in cells[1:] if c.lower() == DEPOT or self._ids.find(without_remark(c))]
        return len(known) > 1 or any(map(is_device_name, cells[1:]))

    def resolve(self, sheet: Sheet, labels: Collection[str]) -> dict[str, list[str]]:
        """Return what each label names: nothing, one place, or a node and its hydrant."""
        found = {
            label: self._spelt_out(label) or self._spelt_out(without_remark(label))
            for label in labels
        }
        taken = {name for names in found.values() for name in names}
        for label in sorted(label for label, names in found.items() if not names):
            found[label] = self._bare(sheet, label, taken) or self._bare(
                sheet, without_remark(label), taken
            )
        self.unknown = sorted(label for label, names in found.items() if not names)
        return found

    def _spelt_out(self, label: str) -> list[str]:
        name = canonical_name(label)
        if name == DEPOT or (name.startswith("node:") and name[5:] in self._scenario.network.nodes):
            return [DEPOT if name[5:] == self._scenario.depot else name]
        return [device] if (device := self._names.find(name)) else []

    def _bare(self, sheet: Sheet, label: str, taken: Collection[str]) -> list[str]:
        """A listed device comes before a candidate, and a name spelt out elsewhere is ruled out."""
        scenario = self._scenario
        devices = scenario.devices_by_id.get(self._ids.find(label) or "", [])
        devices = [d for d in devices if scenario.devices[d].name not in taken]
        names = [
            scenario.devices[d].name for d in [d for d in devices if d < scenario.listed] or devices
        ]
        if label == scenario.depot and DEPOT not in taken:
            names.append(DEPOT)
        if len(set(names) - {f"hydrant:{label}"} if DEPOT in names else names) > 1:
            raise InputError(
                f'{sheet.label}: "{label}" could be {" or ".join(names[:5])}. Write which.'
            )
        if label in scenario.network.nodes and set(names) <= {DEPOT, f"hydrant:{label}"}:
            names += [] if f"node:{label}" in taken else [f"node:{label}"]
        return names
