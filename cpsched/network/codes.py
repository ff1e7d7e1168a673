"""The EPANET 2.3 toolkit's numeric codes, as far as cpsched uses them."""

# Node properties
ELEVATION, EMITTER, SOURCE_STRENGTH, SOURCE_TYPE = 0, 3, 5, 7
DEMAND, HEAD, PRESSURE, QUALITY, NODE_IN_CONTROL, DEMAND_FLOW = 9, 10, 11, 12, 28, 31

# Tank properties
MIXING_MODEL, MIXING_VOLUME, MIN_VOLUME, MIN_LEVEL = 15, 16, 18, 20
TANK_VOLUME, MAX_VOLUME, CAN_OVERFLOW = 24, 25, 26

# Link properties, and the state of a link that a full or empty tank has closed
DIAMETER, LENGTH, INITIAL_STATUS, FLOW, STATUS = 0, 1, 4, 8, 11
SPEED_PATTERN, STATE, IN_CONTROL = 15, 16, 23
CLOSED_BY_TANK = 1

# Times
HYDRAULIC_STEP, QUALITY_STEP, PATTERN_STEP, PATTERN_START = 1, 2, 3, 4
RULE_STEP, START_CLOCK = 7, 10

# Counts, options and statistics
NODE_COUNT, LINK_COUNT, PATTERN_COUNT, CONTROL_COUNT, RULE_COUNT = 0, 2, 3, 5, 6
TRIALS, EMITTER_EXPONENT, DEMAND_MULTIPLIER, HEADLOSS_FORMULA, SPECIFIC_GRAVITY = 0, 3, 4, 7, 12
EXTRA_TRIALS, CHECK_FREQUENCY, MAX_CHECK, DAMP_LIMIT, DEFAULT_PATTERN = 14, 15, 16, 17, 23
ITERATIONS = 0

# Kinds of node, link, tank and source
JUNCTION, RESERVOIR, TANK = 0, 1, 2
CHECK_VALVE_PIPE, PIPE, PUMP = 0, 1, 2
MIXED, TWO_ZONES, FIFO, LIFO = 0, 1, 2, 3
SOURCE_TYPES = {"concen": 0, "mass": 1, "setpoint": 2, "flowpaced": 3}

# The status and the setting of a rule's action that closes its link
RULE_CLOSES, NO_SETTING = 2, -1e10

# Flags of initH, the warning of runH that means no solution, and errors
RESET_FLOWS, RESET_FLOWS_AND_SAVE = 10, 11
UNBALANCED, FIRST_ERROR, DUPLICATE_ID = 1, 100, 215
