"""What the phasors say of the operate current, once a slot. Currents are on the envelope's scale, below 2**23."""

from micropython import const

from .. import layout
from ..helpers.counters import count_down, lasted, run_length, within
from ..viper import inline, ptr32, words
from .levels import in_secure_mode

RESTRAINT = words()
SLOPE = words()  # its share of the restraint
LOPSIDED = words()  # by a second harmonic, as inrush is
UNBALANCED = words()
PEAKED = words()  # as the current of an over-fluxed core is
LEAKING = words()  # CTs may be saturated by DC, and this may be load that leaks through them
UNLOADED = words()
INPUT_DEAD = words()  # load passes through, but not in every input
FLAT_TOPPED = words()  # as a sinusoid is, and an inverter's current despite its fifth harmonic
LONG_INRUSH = words()
CT_SATURATED = words()  # by a wide inrush, perhaps
AFTER_WIDE = words()  # so that a CT may leave a high tail between pulses
_OFFSET_RUN = words()
_LEAK_LEFT = words()
_INRUSH_RUN = words()
_SATURATED_LEFT = words()
_TAIL_LEFT = words()
_RECOVERY_LEFT = words()
_FROM_QUIET_LEFT = words()
_AGE = words()

_NOISE = const(197)  # 0.012 pu
_MOST_SECOND_BITS = const(3)  # an eighth
_UNBALANCE_EIGHTHS = const(2)  # of the positive sequence; one more behind a floating star
_FLAT_CREST_Q5 = const(35)
_MOST_CREST_QUARTERS = const(5)  # two more where it is unbalanced, since over-fluxing is not
_MOST_FIFTH_BITS = const(2)  # three arcs draw nearly a quarter
_OVERFLUX_FIFTH_BITS = const(3)
_MOST_OVERFLUX = const(81920)  # 5 pu; above it, a balanced fault through saturated CTs is the likelier
_LARGE_INRUSH = const(16384)  # 1 pu
_INRUSH_SLOTS = const(18)  # most faults have tripped by then
_ONE_SIDED = const(32768)  # 2 pu
_ONE_SIDED_Q5 = const(23)
_WIDE_SLOTS = const(12)  # by then the sums hold most of a cycle of it
_WIDE_Q4 = const(11)
_LOWER_EIGHTHS = const(5)  # of the level: a reclosing, whose inrush is the widest, is mostly under load
_SLOW_WIDE_SLOTS = const(2 * layout.SLOTS)  # a smaller offset saturates a CT later
_SATURATED_SLOTS = const(12 * layout.SLOTS)
_TAIL_SLOTS = const(100 * layout.SLOTS)
_FAILED_CT_SLOTS = const(6 * layout.SLOTS)
_RECOVERY_SLOTS = const(50 * layout.SLOTS)
_YOUNG_SLOTS = const(3 * layout.SLOTS)
HEAVY = const(640)  # 2.5 pu of current
_LIGHT_LOAD = const(26)  # 0.1 pu of current
_THROUGH_OFFSET = const(2458)  # 0.15 pu between two phases
_MOST_LOAD = const(768)  # 3 pu of current
_OFFSET_SLOTS = const(20)  # a step of load leaves an offset in one cycle's sum alone
_LEAK_SLOTS = const(100 * layout.SLOTS)
_MOST_LEAK = const(16384)  # 1 pu


@inline
def after_heavy_current(row: ptr32) -> int:
    """A step of load or an inverter's fault starts secure mode too, but is too small to saturate a CT."""
    return in_secure_mode(row) and row[layout.THROUGH_PEAK] >= HEAVY


@inline
def _track_load(row: ptr32, state: ptr32) -> None:
    live = row[layout.LIVE]
    state[UNLOADED] = 0
    state[INPUT_DEAD] = 0
    if live != layout.HV_INPUTS + layout.LV_INPUTS:
        if live & layout.HV_INPUTS and live & layout.LV_INPUTS and row[layout.THROUGH_PEAK] >= _LIGHT_LOAD:
            state[INPUT_DEAD] = 1
        else:
            state[UNLOADED] = 1


@inline
def _is_unbalanced(row: ptr32, state: ptr32, setting: ptr32) -> int:
    """Negative sequence alone is balanced too, in the other order of phases, unless load shows the order."""
    eighths = _UNBALANCE_EIGHTHS
    if setting[layout.GUARDS] & layout.FLOATING_STAR_GUARD:
        eighths += 1
    return row[layout.NEGATIVE] > (row[layout.POSITIVE] * eighths) >> 3 and (
        row[layout.POSITIVE] > (row[layout.NEGATIVE] * eighths) >> 3
        or state[RESTRAINT] > row[layout.NEGATIVE_SIDES] << 1
    )


@inline
def overfluxed(row: ptr32, state: ptr32, setting: ptr32) -> int:
    return (
        not state[FLAT_TOPPED] | state[UNBALANCED]
        and row[layout.FIFTH] >= (row[layout.FUNDAMENTAL] >> _OVERFLUX_FIFTH_BITS) + _NOISE
        and row[layout.FUNDAMENTAL] < _MOST_OVERFLUX
        and setting[layout.GUARDS] & layout.OVERFLUX_GUARD
    )


@inline
def one_sided(row: ptr32, setting: ptr32) -> int:
    return (
        row[layout.OFFSET] > _ONE_SIDED
        and row[layout.OFFSET] > (row[layout.FUNDAMENTAL] * _ONE_SIDED_Q5) >> 5
        and setting[layout.GUARDS] & layout.INRUSH_GUARD
    )


@inline
def _long_inrush(row: ptr32, state: ptr32) -> int:
    """By now its DC may have saturated a CT. After an external fault, that of a far smaller one may."""
    size = row[layout.FUNDAMENTAL]
    inrush = (size > _LARGE_INRUSH or (after_heavy_current(row) and size > state[SLOPE] >> 1)) and (
        state[LOPSIDED] or row[layout.OFFSET] > size >> 1
    )
    run = run_length(inrush, state, _INRUSH_RUN, _SLOW_WIDE_SLOTS)
    return run >= _INRUSH_SLOTS


@inline
def _in_several_limbs(row: ptr32) -> int:
    return (
        row[layout.NEGATIVE] < (row[layout.POSITIVE] * 3) >> 2
        or row[layout.POSITIVE] < (row[layout.NEGATIVE] * 3) >> 2
    )


@inline
def _is_wide(row: ptr32, state: ptr32) -> int:
    """An inrush in several limbs, with much offset. Only a fault's passes its fundamental."""
    size = row[layout.FUNDAMENTAL]
    return (
        state[_INRUSH_RUN] >= _WIDE_SLOTS
        and row[layout.OFFSET] > (size * _WIDE_Q4) >> 4
        and row[layout.OFFSET] < size + (size >> 4)
        and _in_several_limbs(row)
        and not after_heavy_current(row)
        and not state[_FROM_QUIET_LEFT]  # it follows a switching or a sag, not quiet service
    )


@inline
def _remember_wide(row: ptr32, state: ptr32, setting: ptr32) -> None:
    """A CT that saturates takes the offset away, so it has to be seen beforehand, and remembered."""
    size = row[layout.FUNDAMENTAL]
    if row[layout.OFFSET] > size >> 1 or row[layout.SECOND] > size >> 4:
        count_down(state, _SATURATED_LEFT)
        count_down(state, _TAIL_LEFT)
    else:  # it has turned into a sinusoid
        state[_SATURATED_LEFT] = 0
        state[_TAIL_LEFT] = 0
    within(row[layout.MODE] & layout.FAST_WINDOW, state, _FROM_QUIET_LEFT, layout.SLOTS)
    if _is_wide(row, state) and row[layout.OFFSET] > (setting[layout.WIDE_OFFSET] * _LOWER_EIGHTHS) >> 3:
        if not state[UNLOADED] or row[layout.OFFSET] > setting[layout.WIDE_OFFSET]:
            state[_SATURATED_LEFT] = _SATURATED_SLOTS
            state[_TAIL_LEFT] = _TAIL_SLOTS
        elif state[_INRUSH_RUN] >= _SLOW_WIDE_SLOTS and row[layout.OFFSET] > (size * 3) >> 2:
            state[_TAIL_LEFT] = _TAIL_SLOTS
    state[CT_SATURATED] = layout.SATURATED if state[_SATURATED_LEFT] else 0
    state[AFTER_WIDE] = layout.WIDE if state[_TAIL_LEFT] else 0
    settled = lasted(True, state, _AGE, _YOUNG_SLOTS)
    if not settled and state[LOPSIDED] and _in_several_limbs(row):  # it began before the relay started
        state[CT_SATURATED] = layout.SATURATED
        state[AFTER_WIDE] = layout.WIDE
        if state[_INRUSH_RUN] >= _SLOW_WIDE_SLOTS:  # and may have lost its offset already
            state[_TAIL_LEFT] = _TAIL_SLOTS


@inline
def _failed_ct_leaks(row: ptr32, state: ptr32) -> int:
    """A CT that an external fault has saturated keeps its flux, and loses some of the load that follows."""
    most = 0
    if within(state[LONG_INRUSH] and after_heavy_current(row), state, _RECOVERY_LEFT, _RECOVERY_SLOTS):
        most = state[RESTRAINT] >> 2
        if state[_RECOVERY_LEFT] > _RECOVERY_SLOTS - _FAILED_CT_SLOTS and after_heavy_current(row):
            most = state[RESTRAINT] >> 1
    return row[layout.FUNDAMENTAL] < most


@inline
def _track_inrush(row: ptr32, state: ptr32, setting: ptr32) -> None:
    state[LONG_INRUSH] = layout.INRUSH_GUARD if _long_inrush(row, state) else 0
    if _failed_ct_leaks(row, state):
        state[LEAKING] = layout.LEAK_GUARD
    _remember_wide(row, state, setting)


@inline
def _dc_has_passed(row: ptr32, state: ptr32) -> int:
    """It saturates CTs for seconds, and a saturated CT passes no DC, so it has to be seen beforehand."""
    passing = lasted(
        row[layout.THROUGH_OFFSET] > _THROUGH_OFFSET
        and row[layout.THROUGH_OFFSET] > row[layout.OFFSET] + (row[layout.OFFSET] >> 1)
        and row[layout.THROUGH_PEAK] < _MOST_LOAD,
        state,
        _OFFSET_RUN,
        _OFFSET_SLOTS,
    )
    return within(passing, state, _LEAK_LEFT, _LEAK_SLOTS)


@inline
def track_shapes(row: ptr32, state: ptr32, setting: ptr32) -> None:
    size = row[layout.FUNDAMENTAL]
    state[RESTRAINT] = row[layout.RESTRAINT] << 6
    state[SLOPE] = (row[layout.RESTRAINT] * setting[layout.SLOPE_Q10]) >> 4
    state[LOPSIDED] = row[layout.SECOND] >= (size >> _MOST_SECOND_BITS) + _NOISE
    state[UNBALANCED] = _is_unbalanced(row, state, setting)
    state[FLAT_TOPPED] = row[layout.CREST] < (size * _FLAT_CREST_Q5) >> 5
    most_crest = size * (_MOST_CREST_QUARTERS + 2 if state[UNBALANCED] else _MOST_CREST_QUARTERS) >> 2
    state[PEAKED] = row[layout.CREST] >= most_crest + (row[layout.OFFSET] >> 1)
    if not state[FLAT_TOPPED] and row[layout.FIFTH] >= (size >> _MOST_FIFTH_BITS) + _NOISE:
        state[PEAKED] = 1
    _track_load(row, state)
    state[LEAKING] = 0
    if _dc_has_passed(row, state) and size < state[RESTRAINT] and size < _MOST_LEAK:
        state[LEAKING] = setting[layout.GUARDS] & layout.LEAK_GUARD
    if setting[layout.GUARDS] & layout.INRUSH_GUARD:
        _track_inrush(row, state, setting)
