"""A model of any EPANET version, in a form that 2.2 and 2.3 read alike.

Start with ``normalised``, which applies the modules in turn: ``spelling``, then ``recent`` for what
only 2.3 reads, ``legacy`` for what only older versions read, and ``pressure`` for units. The last
two find the values that they convert through ``thresholds``.
"""

from cpsched.epanet.dialects import legacy, pressure, recent, spelling
from cpsched.epanet.inp import Inp


def normalised(as_written: Inp) -> tuple[Inp, list[str]]:
    """Return a normalised copy of the model ``as_written``, and notices for its owner.

    A row that makes no sense stays, for EPANET to refuse.
    """
    inp = spelling.respelt(as_written)
    is_recent = recent.is_from_epanet_23(inp) or recent.is_signed_for_epanet_23(as_written)
    recent.drop_disabled(inp)
    notices = recent.complete_short_rows(inp)
    notices += legacy.modernise(inp, is_recent)
    notices += pressure.standardise(inp, is_recent)
    return inp, notices
