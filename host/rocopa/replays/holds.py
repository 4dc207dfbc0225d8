"""For each element: whether it operated, or else how near it came and what held it back."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import maximum_filter1d

from fixedpoint_ref.elements.bipolar import bipolar_level
from fixedpoint_ref.elements.criteria import Criteria
from fixedpoint_ref.elements.curvature import curvature_criteria
from fixedpoint_ref.elements.fast_delta import fast_delta_criteria
from fixedpoint_ref.elements.floors import Floors
from fixedpoint_ref.elements.high_set import high_set_criteria
from fixedpoint_ref.elements.levels import Levels
from fixedpoint_ref.elements.limbs import own_smooth
from fixedpoint_ref.elements.negative_sequence import negative_sequence_criteria
from fixedpoint_ref.elements.no_dwell import no_dwell_criteria
from fixedpoint_ref.elements.plateau import stretch_criteria
from fixedpoint_ref.elements.recurring import STRIKES, strikes_so_far
from fixedpoint_ref.elements.restrained import restrained_criteria
from fixedpoint_ref.elements.rocopa import rocopa_criteria
from fixedpoint_ref.elements.shapes import Shapes
from fixedpoint_ref.parameters import Parameters, derive
from fixedpoint_ref.pipeline import Signals
from fixedpoint_ref.series import age
from fixedpoint_ref.slots import Slots
from fixedpoint_ref.units import ELEMENTS, FAST_WINDOW, FRAME_S, OPEN_CT, Flags
from rocopa.replays.run import Replay

_REASONS = {
    "unsteady": "RoCoPA was unsteady",
    "one_sided": "the current did not swing both ways",
    "leak": "load may have been leaking through a saturated CT",
    "pulse": "the current was in a pulse",
    "smaller_phase": "another phase was larger",
    "dwell": "the current rested at zero",
    "resting": "each limb's current rested, as in an inrush",
    "lull": "the envelope fell between pulses",
    "surge": "the current was dying away like a surge",
    "lopsided": "the second harmonic was high",
    "peaked": "the current was peaked, as in over-fluxing",
    "offset": "the DC offset was large",
    "dead_input": "an input carried nothing",
    "heavy_current": "a heavy current had passed through",
    "saturated": "an inrush may have saturated a CT",
    "balanced": "the current was balanced",
    "no_arch": "the current did not arch between pulses",
    "secure": "the relay was in secure mode",
    "overflux": "the over-fluxing guard held",
    "unarmed": "no second of quiet load had come just before",
    "open_ct": "an open CT blocked it",
}
_LAST_CONDITION = {
    "curvature": "Its largest phase changed meanwhile",
    "plateau": "Its envelope did not stay level in three cycles running",
}
_MOST_REASONS = 3


@dataclass(frozen=True)
class Approach:
    element: str
    operated: bool
    share: float | None  # the most that it reached of its level
    frame: int | None  # where it first operated, or came nearest
    words: str


def _gated(criteria: Criteria, **holds: Flags) -> Criteria:
    phased = criteria.measured.ndim == 3
    return replace(
        criteria, holds=criteria.holds | {name: on[:, None] if phased else on for name, on in holds.items()}
    )


def _bipolar(signals: Signals, parameters: Parameters, levels: Levels) -> Criteria:
    frames = parameters.swing_frames
    up, down = (
        maximum_filter1d(sign * own_smooth(signals, parameters), frames, origin=(frames - 1) // 2)
        for sign in (1, -1)
    )
    return Criteria(np.minimum(up, down), bipolar_level(parameters, levels)[:, None], {})


def _by_frame(criteria: Criteria, slots: Slots, slot_q8: int) -> Criteria:
    measured, level, lasting = (
        slots.from_verdicts(values)
        for values in np.broadcast_arrays(criteria.measured, criteria.level, criteria.lasting)
    )
    holds = {name: slots.from_verdicts(1 * on) > 0 for name, on in criteria.holds.items()}
    return Criteria(measured, level, holds, np.maximum(lasting * slot_q8 // 256, 1))


def _all_criteria(signals: Signals, parameters: Parameters) -> dict[str, Criteria]:
    levels, floors = Levels(signals, parameters), Floors(signals, parameters)
    slots = Slots(parameters.slot_q8, signals["mode"].shape[-1])
    shapes, slot_q8 = Shapes(signals, parameters, slots), parameters.slot_q8
    strikes = Criteria(strikes_so_far(shapes, parameters), STRIKES, {})
    return {
        "rocopa": rocopa_criteria(signals, parameters, levels),
        "no_dwell": _gated(
            no_dwell_criteria(signals, parameters, levels),
            overflux=levels.guarded("overflux"),
            resting=levels.resting,
        ),
        "bipolar": _bipolar(signals, parameters, levels),
        "high_set": _gated(high_set_criteria(signals, parameters, levels), secure=levels.secure),
        "fast_delta": _gated(
            fast_delta_criteria(signals, parameters, levels),
            secure=levels.secure,
            unarmed=signals["mode"] & FAST_WINDOW == 0,
        ),
        "curvature": _gated(
            curvature_criteria(floors, parameters),
            secure=levels.secure,
            saturated=levels.saturated,
            resting=levels.resting,
        ),
        "plateau": _gated(
            stretch_criteria(floors, parameters), saturated=levels.false_plateau, resting=levels.resting
        ),
        "restrained": _by_frame(restrained_criteria(shapes, parameters), slots, slot_q8),
        "negative_sequence": _by_frame(negative_sequence_criteria(shapes, parameters), slots, slot_q8),
        "recurring": _by_frame(strikes, slots, slot_q8),
    }


def _why(name: str, criteria: Criteria, above: Flags) -> str:
    shares = {reason: (on & above).sum() / above.sum() for reason, on in criteria.holds.items()}
    ranked = [reason for reason in sorted(shares, key=lambda r: -shares[r]) if shares[reason] >= 0.02][
        :_MOST_REASONS
    ]
    reasons = [
        _REASONS[each] + f" ({shares[each]:.0%} of that time)" * bool(shares[each] < 0.95) for each in ranked
    ]
    words = f"Above its level, but {'; '.join(reasons)}." if reasons else "Above its level."
    runs = age(~(criteria.unheld() & above), before=-1)
    longest, needed = runs.max(), np.broadcast_to(criteria.lasting, runs.shape).flat[runs.argmax()]
    if longest >= needed:
        return f"{words} {_LAST_CONDITION.get(name, 'It was held at the deciding moment')}."
    had_ms, needs_ms = (1000 * FRAME_S * frames for frames in (longest, needed))
    return (
        words
        + f" Its conditions were met for {had_ms:.1f} of the {needs_ms:.1f} ms that it needs." * bool(longest)
    )


def _approach(name: str, criteria: Criteria, signals: Signals, parameters: Parameters) -> Approach:
    if not parameters.enabled & ELEMENTS[name]:
        return Approach(name, False, None, None, "Switched off.")
    shares = np.maximum(criteria.measured, 0) / np.maximum(criteria.level, 1)
    shares[..., : parameters.cycle_frames] = 0
    by_frame = shares.reshape(-1, shares.shape[-1]).max(axis=0)
    share, operated = float(by_frame.max()), signals["elements"][0] & ELEMENTS[name] > 0
    if operated.any():
        return Approach(name, True, share, int(operated.argmax()), "Operated.")
    if name == "recurring":
        words = f"{round(share * STRIKES)} of the {STRIKES} strikes under load that it needs."
    elif share <= 1:
        words = "Below its level."
    else:
        blocked = (signals["mode"] & OPEN_CT > 0) & (not parameters.enabled_open_ct & ELEMENTS[name])
        words = _why(name, _gated(criteria, open_ct=blocked), shares > 1)
    return Approach(name, False, share, int(by_frame.argmax()) if share else None, words)


def approaches(result: Replay) -> list[Approach]:
    """For the secure scheme; the published one has no such elements."""
    parameters = derive(result.settings)
    if parameters.published:
        return []
    signals = {name: np.asarray(values, dtype=np.int64)[None] for name, values in result.signals.items()}
    return [
        _approach(name, each, signals, parameters)
        for name, each in _all_criteria(signals, parameters).items()
    ]
