"""The memory that the stages share: one workspace, which starts with a row of signals for each frame.

MicroPython folds constants only within a module, so the build writes these into every stage.
Offsets below 32 words cost least on a Cortex-M0+, so the busiest signals come first.
"""

MAX_BLOCK = 16

# A row, in words. Three-phase signals take three words, and CURRENT six.
CURRENT = 0
OPERATE = 6
SMOOTH = 9
REAL = 12
IMAGINARY = 15
ENVELOPE = 18
DEVIATION = 21
SF_SPREAD = 24
AMPLITUDE = 27
RESTRAINT = 30
MODE = 31
DELTA_OPERATE = 32
DELTA_CURRENT = 33
CHANGING = 34
MAX_SF = 35
ELEMENTS = 36
OPERATE_PEAK = 37
CURRENT_PEAK = 38
THROUGH = 39
CENTRE = 40
LULL = 43
ROW_WORDS = 44
ROW_BYTES = 4 * ROW_WORDS

# Name, offset and width of every signal, in the order in which the stages make them.
SIGNALS = (
    ("current", CURRENT, 6),
    ("operate", OPERATE, 3),
    ("operate_peak", OPERATE_PEAK, 1),
    ("current_peak", CURRENT_PEAK, 1),
    ("through", THROUGH, 1),
    ("restraint", RESTRAINT, 1),
    ("delta_operate", DELTA_OPERATE, 1),
    ("delta_current", DELTA_CURRENT, 1),
    ("mode", MODE, 1),
    ("smooth", SMOOTH, 3),
    ("centre", CENTRE, 3),
    ("real", REAL, 3),
    ("imaginary", IMAGINARY, 3),
    ("envelope", ENVELOPE, 3),
    ("amplitude", AMPLITUDE, 3),
    ("deviation", DEVIATION, 3),
    ("sf_spread", SF_SPREAD, 3),
    ("changing", CHANGING, 1),
    ("max_sf", MAX_SF, 1),
    ("lull", LULL, 1),
    ("elements", ELEMENTS, 1),
)

# The published scheme makes other signals, some of them in the same columns.
WEIGHT_REAL = SMOOTH
WEIGHT_IMAGINARY = REAL
STEP = ENVELOPE
FREQUENCY = DEVIATION
POSITION = LULL
PUBLISHED_SIGNALS = SIGNALS[:9] + (
    ("position", POSITION, 1),
    ("imaginary", IMAGINARY, 3),
    ("amplitude", AMPLITUDE, 3),
    ("weight_real", WEIGHT_REAL, 3),
    ("weight_imaginary", WEIGHT_IMAGINARY, 3),
    ("step", STEP, 3),
    ("frequency", FREQUENCY, 3),
    ("sf_spread", SF_SPREAD, 3),
    ("changing", CHANGING, 1),
    ("max_sf", MAX_SF, 1),
    ("elements", ELEMENTS, 1),
)
LMS_LEAD = 20  # frames for which its filter runs before the window
VERDICT_FRAMES = 16  # for which its verdict stands, to outlast any hold by the supervision

# Bits of MODE.
SECURE = 1
FAST_WINDOW = 2
OPEN_CT = 4
ONSET = 8  # the start of the fast window

# CHANGING has a bit for each phase, and this one when a changing phase is far from line frequency.
OFF_FREQUENCY = 8

# Bits of ELEMENTS.
ROCOPA = 1
NO_DWELL = 2
BIPOLAR = 4
HIGH_SET = 8
FAST_DELTA = 16
CURVATURE = 32
PLATEAU = 64
ELEMENT_NAMES = ("rocopa", "no_dwell", "bipolar", "high_set", "fast_delta", "curvature", "plateau")

# LULL has the bits of its two elements, and this one for each of the stretches that the plateau element counts.
LEVEL_STRETCH = 128

# The setting words. Each holds the parameter of the same name, but for BLOCK_FRAMES.
BLOCK_FRAMES = 0
CYCLE_FRAMES = 1
TICK_FRAMES = 2
SF_FRAMES = 3
SWING_FRAMES = 4
NO_DWELL_FRAMES = 5
SECURE_FRAMES = 6
REAL_GAIN_Q6 = 7
IMAGINARY_GAIN_Q4 = 8
NOMINAL_Q15 = 9
SF_SUM_LIMIT = 10
SF_LIMIT = 11
SF_LIMIT_SECURE = 12
PICKUP = 13
SLOPE_Q10 = 14
SWING_FLOOR = 15
NO_DWELL_LEVEL = 16
NO_DWELL_LEVEL_SECURE = 17
BIPOLAR_LEVEL = 18
HIGH_SET_LEVEL = 19
FAST_DELTA_LEVEL = 20
EXTERNAL_LEVEL = 21
ENABLED = 22
ENABLED_OPEN_CT = 23
CURVED_FRAMES = 24
PUBLISHED = 25
WINDOW_START = 26
WINDOW_END = 27
SETTING_WORDS = 28

# Words of the compensation state: two weights for the HV side, then two for the LV side.
TURNS = 7

# Words of the calibration state, six of each.
GAIN_NOW_Q12 = 0
GAIN_BEFORE_Q12 = 6
BIAS_Q12 = 12
CODE_BEFORE = 18

# The word of the external-fault detector's state that counts down a second of quiet load.
UNQUIET_LEFT = 4
QUIET_FRAMES = 7812

# The workspace, in bytes. All other state starts as zero.
CODES = MAX_BLOCK * ROW_BYTES  # a word for each of a frame's six ADC codes
SETTINGS = CODES + MAX_BLOCK * 24
RUNNING_STAGE = SETTINGS + 4 * SETTING_WORDS
CALIBRATE_STATE = RUNNING_STAGE + 4
COMPENSATE_STATE = CALIBRATE_STATE + 4 * (CODE_BEFORE + 6)
DELTA_STATE = COMPENSATE_STATE + 4 * (TURNS + 4)
EXTERNAL_STATE = DELTA_STATE + 4 * (2 + 156 * 8)
OPEN_CT_STATE = EXTERNAL_STATE + 4 * 6
COMPLEX_STATE = OPEN_CT_STATE + 4 * (3 + 6)
LMS_STATE = COMPLEX_STATE + 4 * (7 + 10 * 12)
MAX_SF_STATE = LMS_STATE + 4 * 3 * 4
LULL_STATE = MAX_SF_STATE + 4 * (1 + 3 * (2 + 72))
TRIP_STATE = LULL_STATE + 4 * 12
WORKSPACE_BYTES = TRIP_STATE + 4 * (5 + 3 * 5)

# The published scheme keeps its state where the secure one has its own.
CHANGE_STATE = COMPLEX_STATE
QUARTER_STATE = CHANGE_STATE + 4 * 2
FULL_LMS_STATE = QUARTER_STATE + 4 * (1 + 39 * 3)
WINDOW_SF_STATE = FULL_LMS_STATE + 4 * 3 * 10
