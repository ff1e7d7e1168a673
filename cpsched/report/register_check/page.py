"""The two files: a table of every row, and one page that needs no network."""

from collections.abc import Sequence

import jinja2

from cpsched.epanet.network import Network
from cpsched.files.registers.outcomes import TableOutcome
from cpsched.report.geometry import Geometry
from cpsched.report.register_check import rows
from cpsched.report.register_check.map import match_map, spot
from cpsched.writing import csv_text

TABLE, PAGE = "register_check.csv", "register_check.html"


def check_files(network: Network, tables: Sequence[TableOutcome]) -> dict[str, bytes]:
    """Give the content of each file by its name, for ``tables`` as matched to ``network``."""
    import plotly.offline

    outcomes = [row for table in tables for row in table.rows]
    worded = [rows.checked_row(row) for row in outcomes]
    geometry = Geometry(network)
    spots = [spot(geometry, row) for row in outcomes]
    pages = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    page = pages.get_template("page.html").render(
        network=network,
        tables=tables,
        rows=rows,
        tally=rows.tally(outcomes),
        is_sketch=geometry.is_sketch,
        undrawn=spots.count(None),
        table_file=TABLE,
        data={
            "figure": match_map(geometry, outcomes, worded),
            "fields": rows.CheckedRow._fields,
            "rows": worded,
            "spots": spots,
        },
        plotly=plotly.offline.get_plotlyjs(),
    )
    table = csv_text([rows.CheckedRow._fields, *worded])
    return {TABLE: table.encode("utf-8-sig"), PAGE: page.encode()}
