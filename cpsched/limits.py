"""The largest inputs that cpsched accepts. Beyond them it refuses before doing any work."""

NETWORK_BYTES = 200 * 2**20
TEXT_BYTES = 20 * 2**20  # scenarios, plans, CSV and TSG files
DEVICES = 200  # listed, or operated in one plan
CANDIDATES = 50_000
ALTERNATIVES = 1_000
HORIZON_S = 30 * 24 * 3600
LEG_MINUTES = 7 * 24 * 60  # one drive, or one operation
