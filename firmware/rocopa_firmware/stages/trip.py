"""Trip logic: seven elements, any of which trips. docs/protection.md says what each is for."""

import micropython
from micropython import const

from .. import layout
from ..viper import ptr32, uint

_AGE = const(0)
_HIGH_RUN = const(1)
_FAST_RUN = const(2)
_FLAT_RUN = const(3)
_PULSE_Q4 = const(4)

# Three words each: frames for which a swing past each level still counts, and the length of the run without a dwell.
_ABOVE_LEFT = const(5)
_BELOW_LEFT = const(8)
_FAR_ABOVE_LEFT = const(11)
_FAR_BELOW_LEFT = const(14)
_NO_DWELL_RUN = const(17)

_FLAT = const(26)  # 0.1 pu
_FLAT_FRAMES = const(13)


@micropython.viper
def trip(row: ptr32) -> None:
    # Every counter stops at its limit; the largest term is restraint * slope * 11, 27 bits.
    state = ptr32(uint(row) + layout.TRIP_STATE)
    setting = ptr32(uint(row) + layout.SETTINGS)
    swing_frames = setting[layout.SWING_FRAMES]
    frames = setting[layout.BLOCK_FRAMES]
    while frames:
        elements = row[layout.LULL]
        if row[layout.OPERATE_PEAK] <= setting[layout.HIGH_SET_LEVEL]:
            state[_HIGH_RUN] = 0
        elif state[_HIGH_RUN] == 2:
            elements |= layout.HIGH_SET
        else:
            state[_HIGH_RUN] = state[_HIGH_RUN] + 1
        change = row[layout.DELTA_OPERATE]
        if row[layout.MODE] & layout.ONSET:
            change += change >> 1
        if change <= setting[layout.FAST_DELTA_LEVEL]:
            state[_FAST_RUN] = 0
        elif state[_FAST_RUN] < 2:
            state[_FAST_RUN] = state[_FAST_RUN] + 1
        elif row[layout.MODE] & layout.FAST_WINDOW:
            elements |= layout.FAST_DELTA

        # A saturated CT's tail grows with the pulses before it, so hold their peak, fading over 262 ms.
        pulse = state[_PULSE_Q4] - (state[_PULSE_Q4] >> 11) - 1
        if row[layout.OPERATE_PEAK] << 4 > pulse:
            pulse = row[layout.OPERATE_PEAK] << 4
        state[_PULSE_Q4] = pulse
        tail = pulse - (pulse >> 3)  # 22 % of it, on the envelope's scale

        if row[layout.MODE] & layout.SECURE:
            elements = 0
            leak = 0
            slope = (row[layout.RESTRAINT] * setting[layout.SLOPE_Q10] * 11) >> 7
            swing = row[layout.RESTRAINT] + setting[layout.SWING_FLOOR]
            far_swing = setting[layout.BIPOLAR_LEVEL] << 1
            no_dwell = slope + (slope >> 1)  # a saturated CT leaves no dwell either
            if setting[layout.NO_DWELL_LEVEL_SECURE] > no_dwell:
                no_dwell = setting[layout.NO_DWELL_LEVEL_SECURE]
            sf_limit = setting[layout.SF_LIMIT_SECURE]
        else:
            slope = (row[layout.RESTRAINT] * setting[layout.SLOPE_Q10]) >> 4
            swing = (row[layout.RESTRAINT] >> 2) + setting[layout.SWING_FLOOR]
            # A CT that saturates at the end of a pulse carries the current through zero.
            pulse = (pulse * 3) >> 5
            if pulse > swing:
                swing = pulse
            far_swing = setting[layout.BIPOLAR_LEVEL]
            no_dwell = slope if slope > setting[layout.NO_DWELL_LEVEL] else setting[layout.NO_DWELL_LEVEL]
            leak = (row[layout.THROUGH] * setting[layout.SLOPE_Q10]) >> 3  # it lets load leak in too
            tail += leak
            sf_limit = setting[layout.SF_LIMIT]
        if tail > no_dwell:
            no_dwell = tail
        # The envelope's filter bridges a short dwell, so look for one in the current itself too.
        if row[layout.OPERATE_PEAK] > _FLAT:
            state[_FLAT_RUN] = 0
        elif state[_FLAT_RUN] == _FLAT_FRAMES - 1:
            no_dwell = 1 << 28
        else:
            state[_FLAT_RUN] = state[_FLAT_RUN] + 1
        pickup = setting[layout.PICKUP]
        if slope > pickup:
            pickup = slope
        steady = row[layout.CHANGING]  # a bit for each phase that may trip by RoCoPA
        if steady & layout.OFF_FREQUENCY or row[layout.MAX_SF] >= sf_limit:
            steady = 0

        for phase in range(3):
            if state[_ABOVE_LEFT + phase]:
                state[_ABOVE_LEFT + phase] = state[_ABOVE_LEFT + phase] - 1
            if state[_BELOW_LEFT + phase]:
                state[_BELOW_LEFT + phase] = state[_BELOW_LEFT + phase] - 1
            if state[_FAR_ABOVE_LEFT + phase]:
                state[_FAR_ABOVE_LEFT + phase] = state[_FAR_ABOVE_LEFT + phase] - 1
            if state[_FAR_BELOW_LEFT + phase]:
                state[_FAR_BELOW_LEFT + phase] = state[_FAR_BELOW_LEFT + phase] - 1
            size = row[layout.SMOOTH + phase]
            if size >> 31:
                size = 0 - size
                if size > swing:
                    state[_BELOW_LEFT + phase] = swing_frames
                if size > far_swing:
                    state[_FAR_BELOW_LEFT + phase] = swing_frames
            else:
                if size > swing:
                    state[_ABOVE_LEFT + phase] = swing_frames
                if size > far_swing:
                    state[_FAR_ABOVE_LEFT + phase] = swing_frames

            # An inrush pulse can look steady, but it does not swing both ways, and its start outruns the mean.
            if (
                steady & (1 << phase)
                and state[_ABOVE_LEFT + phase]
                and state[_BELOW_LEFT + phase]
                and row[layout.AMPLITUDE + phase] > pickup
            ):
                size = row[layout.ENVELOPE + phase]
                # Below its mean, the envelope is in a lull between pulses, where it may be load that leaks.
                if (
                    size > pickup
                    and size >> 1 < row[layout.AMPLITUDE + phase]
                    and (size > leak << 1 or size > (row[layout.AMPLITUDE + phase] * 3) >> 2)
                ):
                    elements |= layout.ROCOPA
            if state[_FAR_ABOVE_LEFT + phase] and state[_FAR_BELOW_LEFT + phase]:
                elements |= layout.BIPOLAR
            if row[layout.ENVELOPE + phase] <= no_dwell:
                state[_NO_DWELL_RUN + phase] = 0
            elif state[_NO_DWELL_RUN + phase] + 1 < setting[layout.NO_DWELL_FRAMES]:
                state[_NO_DWELL_RUN + phase] = state[_NO_DWELL_RUN + phase] + 1
            else:
                elements |= layout.NO_DWELL

        # Nothing trips in the first cycle, while the filters fill.
        if state[_AGE] < setting[layout.CYCLE_FRAMES]:
            state[_AGE] = state[_AGE] + 1
            elements = 0
        if row[layout.MODE] & layout.OPEN_CT:
            elements &= setting[layout.ENABLED_OPEN_CT]
        row[layout.ELEMENTS] = elements & setting[layout.ENABLED]
        row = ptr32(uint(row) + layout.ROW_BYTES)
        frames -= 1
