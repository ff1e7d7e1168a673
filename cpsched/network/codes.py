"""The EPANET 2.3 toolkit's numeric codes, as far as cpsched uses them."""

# Node properties
ELEVATION, EMITTER, SOURCE_STRENGTH, SOURCE_TYPE = 0, 3, 5, 7
HEAD, QUALITY, MIXING_MODEL, MIN_LEVEL, TANK_VOLUME = 10, 12, 15, 20, 24
DEMAND_DEFICIT, DEMAND_FLOW = 27, 31

# Link properties
DIAMETER, LENGTH, FLOW, STATUS, LINK_QUALITY, IN_CONTROL = 0, 1, 8, 11, 14, 23

# Times
HYDRAULIC_STEP, QUALITY_STEP, PATTERN_STEP, PATTERN_START, RULE_STEP, START_CLOCK = (
    1,
    2,
    3,
    4,
    7,
    10,
)

# Counts, options and statistics
NODE_COUNT, LINK_COUNT = 0, 2
TRIALS, EMITTER_EXPONENT, HEADLOSS_FORMULA, SPECIFIC_GRAVITY, PRESSURE_UNITS = 0, 3, 7, 12, 25
DEFICIENT_NODES = 5

# Kinds of node, link and source
JUNCTION, RESERVOIR, TANK = 0, 1, 2
CHECK_VALVE_PIPE, PIPE, PUMP = 0, 1, 2
SOURCE_TYPES = {"concen": 0, "mass": 1, "setpoint": 2, "flowpaced": 3}

# Flags of initH, and the warning of runH that means no solution
RESET_FLOWS, RESET_FLOWS_AND_SAVE = 10, 11
UNBALANCED = 1
