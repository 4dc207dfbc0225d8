"""What a stage remembers from frame to frame. Each keeps its memory at `state[word]`, and none can overflow."""

from .. import layout
from ..viper import inline, ptr32
from .arithmetic import negative


@inline
def count_down(state: ptr32, word: int) -> None:
    if state[word]:
        state[word] = state[word] - 1


@inline
def lasted(condition: int, state: ptr32, word: int, frames: int) -> bool:
    """Whether `condition` has held for `frames` frames in a row."""
    if not condition:
        state[word] = 0
    elif negative(state[word] - (frames - 1)):
        state[word] = state[word] + 1
    else:
        return True
    return False


@inline
def run_length(condition: int, state: ptr32, word: int, most: int) -> int:
    """For how many frames in a row `condition` has held, up to `most`."""
    if not condition:
        state[word] = 0
    elif state[word] < most:
        state[word] = state[word] + 1
    return state[word]


@inline
def within(event: int, state: ptr32, word: int, frames: int) -> int:
    """Whether `event` held in the last `frames` frames, this one included."""
    if event:
        state[word] = frames
    else:
        count_down(state, word)
    return state[word]


@inline
def swung_both_ways(value: int, level: int, state: ptr32, word: int, setting: ptr32) -> int:
    """Whether `value` has passed both `level` and minus that within the swing time. It takes two words."""
    if negative(level - value):
        state[word] = setting[layout.SWING_FRAMES]
    else:
        count_down(state, word)
    if negative(level + value):
        state[word + 1] = setting[layout.SWING_FRAMES]
    else:
        count_down(state, word + 1)
    return state[word] and state[word + 1]


@inline
def peak_hold(value: int, state: ptr32, word: int, fade_bits: int) -> int:
    """The highest value so far, fading with a time constant of 2**fade_bits frames."""
    held = (-1 ^ state[word] >> fade_bits) + state[word]  # it fades by one more, so that it reaches zero
    if value > held:
        held = value
    state[word] = held
    return held


@inline
def fading_mean(value: int, state: ptr32, word: int, fade_bits: int) -> int:
    """The mean with a time constant of 2**fade_bits frames."""
    state[word] = ((value - state[word]) >> fade_bits) + state[word]
    return state[word]


@inline
def step_ring(state: ptr32, word: int, slots: int) -> None:
    """Move a ring's head to the slot that was written `slots` frames ago."""
    state[word] = (state[word] or slots) - 1
