"""The trip elements."""

import numpy as np

from ..parameters import Parameters
from ..series import lasted, peak_hold, phase_bits, within
from ..units import CURRENT_PU, ELEMENTS, FAST_WINDOW, OFF_FREQUENCY, ONSET, OPEN_CT, SECURE, Flags, Ints


def trip(signals: dict[str, Ints], parameters: Parameters) -> dict[str, Ints]:
    smooth, envelope, restraint = signals["smooth"], signals["envelope"], signals["restraint"]
    secure = signals["mode"] & SECURE > 0

    def swung_both_ways(level: Ints) -> Flags:
        level = level[:, None]
        return within(smooth > level, parameters.swing_frames) & within(
            smooth < -level, parameters.swing_frames
        )

    slope = restraint * parameters.slope_q10 * np.where(secure, 11, 8) // 128
    steady = (signals["changing"] & OFF_FREQUENCY == 0) & (
        signals["max_sf"] < np.where(secure, parameters.sf_limit_secure, parameters.sf_limit)
    )
    amplitude = signals["amplitude"]
    picked_up = np.minimum(envelope, amplitude) > np.maximum(slope, parameters.pickup)[:, None]
    leak = np.where(secure, 0, signals["through"] * parameters.slope_q10 // 8)
    picked_up &= (envelope // 2 < amplitude) & (envelope > np.minimum(3 * amplitude // 4, 2 * leak[:, None]))
    pulse = peak_hold(16 * signals["operate_peak"], 2048)
    alternating = swung_both_ways(
        np.where(
            secure,
            parameters.swing_floor + restraint,
            np.maximum(parameters.swing_floor + restraint // 4, 3 * pulse // 32),
        )
    )
    no_dwell_floor = np.where(secure, parameters.no_dwell_level_secure, parameters.no_dwell_level)
    no_dwell_level = np.maximum.reduce(
        [np.where(secure, 3, 2) * slope // 2, no_dwell_floor, pulse - pulse // 8 + leak]
    )
    flat = lasted(signals["operate_peak"] <= round(0.1 * CURRENT_PU), 13)
    fast_window = signals["mode"] & FAST_WINDOW > 0
    change = signals["delta_operate"] * np.where(signals["mode"] & ONSET, 3, 2) // 2
    operated = {
        "rocopa": steady & (phase_bits(picked_up & alternating) & signals["changing"] > 0),
        "no_dwell": lasted(
            (envelope > no_dwell_level[:, None]) & ~flat[:, None], parameters.no_dwell_frames
        ).any(axis=1),
        "bipolar": swung_both_ways(parameters.bipolar_level * (1 + secure)).any(axis=1),
        "high_set": ~secure & lasted(signals["operate_peak"] > parameters.high_set_level, 3),
        "fast_delta": ~secure & fast_window & lasted(change > parameters.fast_delta_level, 3),
        **{name: ~secure & (signals["lull"] & ELEMENTS[name] > 0) for name in ("curvature", "plateau")},
    }
    elements = (
        np.sum([ELEMENTS[name] * flags for name, flags in operated.items()], axis=0) & parameters.enabled
    )
    elements[signals["mode"] & OPEN_CT > 0] &= parameters.enabled_open_ct
    elements[..., : parameters.cycle_frames] = 0
    return {"elements": elements}
