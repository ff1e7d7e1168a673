"""The largest inputs that cpsched accepts. Beyond them it refuses before doing any work."""

NETWORK_BYTES = 200 * 2**20
TEXT_BYTES = 20 * 2**20  # scenarios, plans and TSG files
TABLE_BYTES = 50 * 2**20  # CSV, GeoJSON and workbooks
WORKBOOK_BYTES = 100 * 2**20  # unpacked
CELLS = 5_000_000  # of a table
TITLE_ROWS = 1_000  # above its header
NESTING = 32  # levels of TOML or JSON
DEVICES = 200  # listed, or operated in one plan
CANDIDATES = 50_000
LEVELS = 300  # readings of tanks: the export runs the model up to each
ALTERNATIVES = 1_000
HORIZON_S = 30 * 24 * 3600
INCIDENT_S = 366 * 24 * 3600  # the horizon of a replan
LEG_MINUTES = 7 * 24 * 60  # one drive, or one operation
HYDRAULIC_STEPS = 100_000
QUALITY_STEPS = 1_000_000  # where EPANET does the transport
