"""The memory of a relay in service: it follows the workspace, and only the interrupt's own stages use it."""

from .layout import WORKSPACE_BYTES

BLOCK = 4  # frames for each interrupt
BLOCK_US = 512
RING_SAMPLES = 512  # the ring that DMA fills
HISTORY_FRAMES = 1664  # the recorder's ring: 110 ms before a trigger and 102 ms after it
AFTER_FRAMES = 800
COUNTER_MASK = 0xFFFFFF  # BLOCKS and BUSY_US wrap here

STATE = WORKSPACE_BYTES

# Words of the state. First, what a board's driver says about its hardware; *_AT is an address.
RING_AT = 0
POSITION_AT = 1  # DMA's next sample in the ring is (register * POSITION_SCALE + POSITION_BASE) >> 1
POSITION_SCALE = 2
POSITION_BASE = 3
CLOCK_AT = 4  # counts microseconds
OVERRUN_AT = 5
OVERRUN_MASK = 6
MUX_PHASE_AT = 7  # must stay within MUX_PHASE_SPAN above MUX_PHASE_LOW
MUX_PHASE_LOW = 8
MUX_PHASE_SPAN = 9
TRIP_SET_AT = 10
TRIP_MASK = 11
HEALTHY_CLEAR_AT = 12
HEALTHY_MASK = 13
INPUTS = 14
HISTORY_AT = 15

# Then what the interrupt keeps. The main loop clears these before sampling starts.
READ_INDEX = 16
LAST_US = 17
BLOCKS = 18
BUSY_US = 19
WORST_US = 20
FAULT = 21
FAULT_INPUT = 22
HOLD_BLOCKS = 23  # trips are held back while a channel is suspect
HISTORY_HEAD = 24
HISTORY_FILLED = 25
AFTER_LEFT = 26  # frames still to record after a trigger
FROZEN = 27
FIRST_RUN_WORD = READ_INDEX

# And what outlasts a restart of sampling.
TRIPPED = 28  # the elements that tripped, until a reset
TRIP_PHASES = 29
TRIP_FRAME = 30  # where the deciding frame lies in the history
STATE_WORDS = 31

# One for each input, in words.
INPUT_STATE = STATE + 4 * STATE_WORDS
COLUMN = 0  # byte offset of its channel among a frame's codes; negative if it is not used
CODE_1 = 1  # at the end of the last block
CODE_2 = 2  # and of the one before
ANCHOR = 3
STILL_BLOCKS = 4
LIVELY_BLOCKS = 5
JUMPED_TO = 6
JUMPED_BLOCKS = 7
INPUT_BYTES = 32

END = INPUT_STATE + 6 * INPUT_BYTES

# Values of FAULT, and the names under which they are logged.
LOST_BLOCK = 1
MUX_SLIPPED = 2
CHANNEL_RAILED = 3
CHANNEL_STUCK = 4
ADC_STALLED = 5
EXCEPTION = 6
FAULT_NAMES = ("", "lost_block", "mux_slipped", "channel_railed", "channel_stuck", "adc_stalled", "exception")
