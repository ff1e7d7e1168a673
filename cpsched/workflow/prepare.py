"""``prepare``: a playbook, made before any incident."""

import contextlib
import json
import logging
import math
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from cpsched import limits
from cpsched.assessment.playbook import Card, Playbook, Variant
from cpsched.assessment.storing import result_from_json
from cpsched.errors import InputError, argument
from cpsched.execution.cluster import build_name, dask_backend
from cpsched.execution.processes import all_cores, finished_calls
from cpsched.files.fields import Fields
from cpsched.files.guards import already_warned, refuse_overwriting
from cpsched.files.plans import plan_of
from cpsched.files.scenario.sources import read_alternatives
from cpsched.incident.draft.contamination import ASSUMED, require_demand
from cpsched.incident.draft.interpreter import Interpreter
from cpsched.incident.draft.write import DraftRequest
from cpsched.incident.model import GivenNetwork, is_file_name, open_network
from cpsched.incident.options import IncidentOptions
from cpsched.incident.ranking import supplies, worst_junctions
from cpsched.options import File, path_of, taking
from cpsched.reading import read_bytes
from cpsched.report.playbook import page as pages
from cpsched.simulation.cache import STEP, Cache, cache_folder
from cpsched.simulation.fingerprint import digest
from cpsched.workflow.cards import CardMaker, Threat
from cpsched.workflow.listener import QUIET, Listener
from cpsched.workflow.options import OF_A_PLAYBOOK, PlaybookOptions, SearchOptions
from cpsched.workflow.transaction import locked
from cpsched.writing import json_bytes, write_atomically

SUMMARY = "summary.json"
Record = dict[str, Any]
"""What ``CardMaker.planned`` returns."""

log = logging.getLogger(__name__)


@taking(IncidentOptions, SearchOptions, PlaybookOptions, only=OF_A_PLAYBOOK)
def prepare(
    network: GivenNetwork,
    source: str | Iterable[str] = (),
    *,
    out: File | None = None,
    listener: Listener = QUIET,
    **options: Any,
) -> Playbook:
    """Plan for each tank and source of supply, and for incidents at the junctions that matter most.

    ``network`` is as for ``plan``. With ``out``, that folder gets the page, the summary, a workbook
    and the plans. A source that fails is in the playbook's ``failed``, and costs no other. Cards
    are cached as they are made, so the same call resumes after Ctrl-C.

    Raises:
        InputError: An argument or a file is wrong, or no card could be made.
    """
    began, scope = time.time(), PlaybookOptions.among(options | {"source": source})
    crews, delays = tuple(scope.crew_counts), tuple(scope.delay_minutes)
    common = IncidentOptions.among({k: v for k, v in options.items() if k != "crews"})
    search, folder = SearchOptions.among(options), None if out is None else path_of(out)
    if not isinstance(search.cache, bool):
        search = replace(search, cache=cache_folder(search.cache))
    elif folder:  # resuming is replaying the cache
        search = replace(search, cache=folder / "cache")
    model = open_network(network, common.encoding, common.crs)
    require_demand(model)
    name = str(network) if is_file_name(network) else model.path.name
    request = DraftRequest(name, common, Path(model.path.name))
    maker = CardMaker(request, model, search, crews, delays)
    with contextlib.ExitStack() as stack:
        if folder:
            for each in (SUMMARY, pages.PAGE, pages.WORKBOOK):
                refuse_overwriting(folder / each, scope.tsg, *request.inputs)
            stack.enter_context(locked(folder))
        memo = stack.enter_context(contextlib.closing(_Memo(maker)))
        threats = _threats(maker, scope, memo, listener)
        records = {threat: memo.get(threat) for threat in threats}
        runs = 0
        missing = [threat for threat, record in records.items() if record is None]
        for threat, record in _planned(maker, missing, began + search.limit_s, listener):
            runs += record.get("epanet_runs", 0)
            records[threat] = memo.keep(threat, record, record.get("is_whole", False))
        playbook = replace(_playbook(maker, records), epanet_runs=runs)
        listener.show(pages.summary(playbook))
        if folder:
            _store(folder, playbook)
            listener.note(f"Playbook and cards: {folder / pages.PAGE}")
    return playbook


class _Memo:
    """Whole answers in the cache, under a name for the code, the files and the options."""

    def __init__(self, maker: CardMaker) -> None:
        search, options = maker.search, maker.request.options
        files = [read_bytes(path, limits.TABLE_BYTES).hex() for path in options.inputs if path]
        inputs = [build_name(), maker.network.digest, files, maker.request.command]
        self._name = digest([inputs, maker.crews, maker.delays, search.budget, search.seed])
        self._cache = Cache(search.cache if isinstance(search.cache, Path) else None)

    def _key(self, question: object) -> str:
        return STEP + digest([self._name, repr(question)])

    def get(self, question: object) -> Any:
        return self._cache.get(self._key(question))

    def keep(self, question: object, answer: Any, is_lasting: bool = True) -> Any:
        """Return ``answer`` as it would come from the cache, so that a second run agrees."""
        if is_lasting:
            self._cache.put([(self._key(question), answer)])
        return json.loads(json.dumps(answer))

    def close(self) -> None:
        self._cache.close()


def _threats(
    maker: CardMaker, scope: PlaybookOptions, memo: _Memo, listener: Listener
) -> list[Threat]:
    """List the supplies, and then the incidents. A first draft checks the options for them all."""
    network, options, path = maker.network, maker.request.options, maker.request.output
    start_s = Interpreter(options, path, network).moment("start", ASSUMED.start_s)
    busiest = maker.busiest(start_s)
    with already_warned():
        text = memo.get("draft") or memo.keep("draft", maker.drafted(busiest))
    scenario = maker.scenario(busiest, text)
    for notice in scenario.network.notices:
        log.warning("%s", notice)
    places = Interpreter(options, path, network, scenario.devices)
    named = [Threat((places.node("source", place),), start_s) for place in scope.source]
    listed = Fields({"tsg": str(scope.tsg)}, path)
    for each in read_alternatives(listed, scenario) if scope.tsg else ():
        nodes = tuple(dict.fromkeys(source.node for source in each.sources))
        named.append(Threat(nodes, min(source.start_s for source in each.sources), each.sources))
    question = "junctions", scope.picks, [node for threat in named for node in threat.nodes]
    if (picked := memo.get(question) if scope.picks else []) is None:
        listener.note("Ranking the junctions...")
        picked = memo.keep(question, worst_junctions(scenario, *question[1:]))
    incidents = [*dict.fromkeys(named), *(Threat((node,), start_s) for node in picked)]
    own = [Threat((node,), start_s) for node in supplies(network)]
    own = [each._replace(is_compared=each in incidents or not incidents) for each in own]
    return list(dict.fromkeys([*own, *incidents]))


def _planned(
    maker: CardMaker, threats: Sequence[Threat], deadline: float, listener: Listener
) -> Iterator[tuple[Threat, Record]]:
    """Plan for ``threats`` until the wall clock reads ``deadline``.

    A search is too short to be worth starting processes for, so each local worker takes whole
    threats. A cluster's workers are running already, and simulate for one search after another.
    """
    if not threats:
        return
    search, weights = maker.search, [maker.weight(threat) for threat in threats]
    count = 1 if search.scheduler else min(search.workers or all_cores(), len(threats))
    if search.scheduler:
        with dask_backend(search.scheduler):  # a wrong address is no fault of one incident
            pass
    elif count > 1:
        maker = replace(maker, search=replace(search, workers=1))
    jobs = [
        (maker, threat, deadline, min(count * weights[place] / sum(weights[place:]), 1))
        for place, threat in enumerate(threats)
    ]
    seconds = None if math.isinf(deadline) else deadline - time.time()
    with listener.progress("Planning", seconds) as update:
        done = cards = 0

        def advance(work: int) -> None:
            nonlocal done
            done += work
            update(done, sum(weights), f"{cards} of {len(threats)} cards")

        if count == 1:
            for cards, job in enumerate(jobs):
                advance(sum(weights[:cards]) - done)
                yield job[1], _attempt(job, advance)
            return
        with contextlib.closing(finished_calls(_attempt, jobs, count)) as calls:
            for cards, (job, call) in enumerate(calls, 1):  # noqa: B007
                advance(maker.weight(job[1]))
                died = {"reason": "it crashed two worker processes."}
                yield job[1], died if call.exception() else call.result()


def _attempt(
    job: tuple[CardMaker, Threat, float, float], advance: Callable[[int], None] = lambda work: None
) -> Record:
    """Plan for a threat in its share of the time that is left until a deadline."""
    maker, threat, deadline, share = job
    if (left_s := deadline - time.time()) <= 0:
        return {"reason": f"{argument('time_limit')} ran out first. Run it again to go on."}
    try:
        return maker.planned(threat, share * left_s, advance)
    except Exception as error:  # whatever it is, the other threats are still worth planning for
        log.debug("Planning for %s failed.", threat.nodes, exc_info=True)
        return {"reason": str(error) if isinstance(error, InputError) else repr(error)}


def _playbook(maker: CardMaker, records: dict[Threat, Record]) -> Playbook:
    cards, failed, own = [], [], supplies(maker.network)
    for threat, record in records.items():
        if "reason" in record:
            failed.append((" ".join(threat.nodes), record["reason"]))
            log.warning("No card for %s: %s", *failed[-1])
            continue
        with already_warned():
            scenario = maker.scenario(threat, record["text"])
            result = result_from_json(record["result"], scenario.path, scenario)
        cards.append(
            Card(
                number=0,
                is_supply=threat.nodes[0] in own and not threat.sources,
                scenario=scenario,
                result=result if record["is_whole"] else replace(result, stopped="time limit"),
                losses=record["losses"],
                variants=tuple(Variant(*each) for each in record["variants"]),
            )
        )
    if not cards:
        raise InputError(f"{maker.network.path}: no card could be made: {failed[0][1]}")
    cards.sort(key=lambda card: -math.inf if card.is_supply else -card.dose_mg)
    numbered = tuple(replace(card, number=number) for number, card in enumerate(cards, 1))
    return Playbook(cards=numbered, crews=maker.crews, delays=maker.delays, failed=tuple(failed))


def _store(folder: Path, playbook: Playbook) -> None:
    """Write the files, and remove the plans that only an earlier playbook's summary names."""
    earlier: set[str] = set()
    with contextlib.suppress(OSError, ValueError, LookupError, TypeError):
        cards = json.loads((folder / SUMMARY).read_bytes())["cards"]
        earlier = {each["plan"] for card in cards for each in (card, *card["variants"])}
    contents = {}
    for card in playbook.cards:
        contents[card.file()] = json_bytes(plan_of(card.result.schedule, card.scenario))
        contents |= {card.file(each): json_bytes(each.plan) for each in card.variants}
    contents[pages.PAGE] = pages.page(playbook).encode()
    contents[SUMMARY] = json_bytes(playbook.to_json())
    for name, content in contents.items():
        write_atomically(folder / name, content)
    for path in folder.glob("plans/*.json"):
        if f"plans/{path.name}" in earlier - contents.keys():
            path.unlink()
    write_atomically(folder / pages.WORKBOOK, pages.tables(playbook))  # last: Excel may hold it
