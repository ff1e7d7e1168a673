"""The place that each label of a travel table stands for."""

from collections.abc import Collection

from cpsched.errors import InputError
from cpsched.files.tables.headings import without_remark
from cpsched.files.tables.ids import Ids, canonical_name, is_device_name
from cpsched.files.tables.sheet import Sheet
from cpsched.problem.devices import KINDS
from cpsched.problem.scenario import Scenario

DEPOT = "depot"


class Places:
    """The places of ``scenario``. Each is ``depot``, a device's name, or ``node:<id>``."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._names, self._ids = Ids(scenario.device_index), Ids(scenario.devices_by_id)
        self.unknown: list[str] = []
        """The labels that ``resolve`` last found no place for."""

    def in_header(self, cells: list[str]) -> bool:
        """Tell whether ``cells`` name places, as the header of a square table does."""
        known = [c for c in cells[1:] if c.lower() == DEPOT or self._ids.find(without_remark(c))]
        return len(known) > 1 or any(map(is_device_name, cells[1:]))

    def is_known(self, label: str) -> bool:
        """Tell whether ``label`` could name a place."""
        bare = without_remark(label)
        is_node = bare in self._scenario.network.nodes
        return bool(is_node or self._spelt_out(bare) or self._ids.find(bare))

    def resolve(self, sheet: Sheet, labels: Collection[str]) -> dict[str, list[str]]:
        """Return what each of ``labels`` names: nothing, one place, or a node and what is at it.

        A label that could mean two different places is an error in ``sheet``.
        """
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
            return [DEPOT if name[5:] == self._scenario.resources.depot else name]
        device = self._names.find(name)
        return [device] if device else []

    def _bare(self, sheet: Sheet, label: str, taken: Collection[str]) -> list[str]:
        """A listed device comes before a candidate, and a name spelt out elsewhere is ruled out."""
        scenario = self._scenario
        devices = scenario.devices_by_id.get(self._ids.find(label) or "", [])
        devices = [d for d in devices if scenario.devices[d].needs_crew]
        devices = [d for d in devices if scenario.devices[d].name not in taken]
        listed = [d for d in devices if d < scenario.listed]
        names = [scenario.devices[d].name for d in listed or devices]
        if label == scenario.resources.depot and DEPOT not in taken:
            names.append(DEPOT)
        # A node, the depot on it and the devices at it are all one place to drive to.
        at_node = {DEPOT, *(f"{kind.kind}:{label}" for kind in KINDS if not kind.on_link)}
        is_node = set(names) <= at_node
        if len(names) > 1 and not is_node:
            raise InputError(
                f'{sheet.label}: "{label}" could be {" or ".join(names[:5])}. Write which.'
            )
        if is_node and label in scenario.network.nodes and f"node:{label}" not in taken:
            names.append(f"node:{label}")
        return names
