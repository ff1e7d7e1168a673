"""How the network is today, where that differs from its model."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, NamedTuple

from cpsched.arrays import Flags
from cpsched.epanet import codes
from cpsched.epanet.fragments import find_fragments, stranded_nodes
from cpsched.epanet.network import Network

Status = Literal["closed", "open", "stopped", "running", "level", "tank cleaned", "main cleaned"]
_OPPOSITES = {"open": "closed", "running": "stopped"}


class Observation(NamedTuple):
    """One thing that is known of a link or a tank.

    Attributes:
        second: When it is so, from the model's start.
        status: ``closed`` and ``open`` hold from then on. The others are of that moment, after
            which the model and the water go their own way.
        site: The model's ID of the link or the tank.
        metres: For a ``level``, the water's height above the tank's floor.
    """

    second: int
    status: Status
    site: str
    metres: float = 0.0

    @property
    def subject(self) -> tuple[int, str, str]:
        """The same for two of which only one can be true."""
        return self.second, _OPPOSITES.get(self.status, self.status), self.site


@dataclass(frozen=True)
class State:
    """Today's network: the keys of ``[state]``.

    Attributes:
        observations: In order of time.
        demand: What customers want today, over what they do in the model.
        assets: By the ID of each valve in a register, usable or not, the links that have one so
            called. It lets later news name them.
    """

    observations: tuple[Observation, ...] = ()
    demand: float = 1.0
    assets: Mapping[str, Collection[str]] = field(default_factory=dict, compare=False, repr=False)

    def __bool__(self) -> bool:
        return bool(self.observations) or self.demand != 1

    def of(self, *statuses: Status) -> list[Observation]:
        """Return the observations that have any of these ``statuses``, in order of time."""
        return [each for each in self.observations if each.status in statuses]

    @property
    def cleaned(self) -> list[Observation]:
        """The tanks and the mains that have been disinfected."""
        return self.of("tank cleaned", "main cleaned")

    @cached_property
    def histories(self) -> dict[str, list[Observation]]:
        """By the ID of each link that is stated to be closed or open, when it is which."""
        found: dict[str, list[Observation]] = {}
        for each in self.of("closed", "open"):
            found.setdefault(each.site, []).append(each)
        return found

    def updated(self, news: Iterable[Observation]) -> "State":
        """Add ``news``, which overrules what was known of the same thing at the same second."""
        latest = {each.subject: each for each in (*self.observations, *news)}
        return replace(self, observations=tuple(sorted(latest.values())))

    def links_at(self, second: int) -> dict[str, Status]:
        """Return, by the ID of each link that is closed or open at ``second``, which it is."""
        return {e.site: e.status for e in self.of("closed", "open") if e.second <= second}

    def closed_at(self, second: int) -> list[str]:
        """Return the IDs of the links that are shut or out of service at ``second``."""
        return [link for link, status in self.links_at(second).items() if status == "closed"]

    def fixed_from(self, second: int, network: Network) -> dict[str, Status]:
        """Return the links of ``network`` that stay closed or open from ``second`` on, by ID.

        That a link is open fixes it only where this overrules the model. A table that lists every
        valve would otherwise leave a plan none to close.
        """
        return {
            link: status
            for link, status in self.links_at(second).items()
            if all(each.status == status for each in self.histories[link] if each.second > second)
            and (status == "closed" or self.holds_open(link, network))
        }

    def holds_open(self, link: str, network: Network) -> bool:
        """Tell whether ``link`` being open overrules the model, and does not just end a closure."""
        index = network.links[link]
        if network.controlled[index]:  # back in service, it goes back to its controls
            return self.histories[link][0].status == "open"
        return bool(network.starts_closed[index])

    def shut_at(self, second: int, network: Network) -> Flags:
        """Flag the links of ``network`` that stay shut at ``second``, today or in the model."""
        shut = network.starts_closed & ~network.controlled & (network.link_kinds != codes.PUMP)
        for link, status in self.links_at(second).items():
            shut[network.links[link]] = status == "closed"
        return shut

    def cut_off_at(self, second: int, network: Network) -> Flags:
        """Flag the customers' nodes that today's closures part from every supply at ``second``."""

        def parted(state: State) -> Flags:
            ends = network.link_ends[~state.shut_at(second, network)]
            return stranded_nodes(find_fragments(network.node_kinds, ends), network.has_inflow)

        return parted(self) & ~parted(State()) & (network.mean_demands_lps > 0)

    def closures_around(self, nodes: Flags, second: int, network: Network) -> tuple[str, ...]:
        """Return the links closed at ``second`` that lead to the parts with these ``nodes``."""
        ends = network.link_ends[~self.shut_at(second, network)]
        parts = [part for part in find_fragments(network.node_kinds, ends) if nodes[[*part]].any()]
        inside = {node for part in parts for node in part}
        closed = self.closed_at(second)
        return tuple(link for link in closed if inside & {*network.link_ends[network.links[link]]})
