"""Finds a method that uses later samples: change a record after a cut, and see what moves before it."""

import warnings
from collections.abc import Sequence

import numpy as np

from fixedpoint_ref.pipeline import first_trip
from fixedpoint_ref.settings import Settings
from fixedpoint_ref.units import ADC_MIDDLE, FRAME_S, Flags, Floats, Ints
from rocopa.errors import InputError, warn
from rocopa.methods import find_method
from rocopa.methods.base import Method, Records
from rocopa.simulator.catalogue import draw_case
from rocopa.studies.campaign import simulated_records

_EVENTS = ("terminal-fault", "winding-fault", "inrush", "external-fault")
_ROUNDING = 1e-4  # a causal filter that works by FFT spreads its rounding over the whole record
_FAULT_CODES = np.array([[1500], [-900], [-600], [0], [0], [0]])


def trial_records(settings: Settings, levels: float = 1.0) -> Records:
    cases = [draw_case(event, 1, 0, settings) for event in _EVENTS]
    return next(simulated_records(cases, settings, levels=levels))


def _decide(method: Method, records: Records, codes: Ints) -> tuple[Flags, Floats]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # they would be about records that the user never gave
        decision = method(Records(codes.copy(), records.settings, None, records.voltage_angle))
    return np.array(decision.trip, dtype=bool), np.array(decision.index, dtype=float)


def look_ahead_frames(method: Method, records: Records) -> int:
    """How far the method was seen to look ahead, which is a lower bound. A causal method gives 0."""
    trip, index = _decide(method, records, records.codes)
    frames, cycle = np.arange(trip.shape[1]), records.cycle_frames
    finite = np.isfinite(index)
    rounding = _ROUNDING * np.percentile(abs(index[finite]), 90) if finite.any() else 0
    # Silence takes a trip away, and a heavy fault brings one on.
    fault = np.rint(_FAULT_CODES * np.sin(2 * np.pi * frames / cycle + 1)).astype(records.codes.dtype)
    endings = (ADC_MIDDLE + 0 * fault, ADC_MIDDLE + fault)

    def changed(cuts: Ints, ending: Ints) -> Flags:
        kept = frames < cuts[:, None]
        new_trip, new_index = _decide(method, records, np.where(kept[:, None], records.codes, ending))
        same = np.isclose(new_index, index, _ROUNDING, rounding, equal_nan=True)
        return kept & ((new_trip != trip) | ~same)

    if changed(np.full(len(trip), len(frames)), endings[0]).any():
        raise InputError("it answers the same records differently each time.")
    onset = first_trip(abs(records.operate_pu).max(axis=1) > records.settings.protection.pickup_pu)
    anchors = (first_trip(trip), first_trip(finite), onset + cycle // 4, np.full(len(trip), len(frames) // 2))
    seen = [
        (int(cuts[record] - frame), record, int(frame), number)
        for cuts in (np.minimum(anchor + 1, len(frames) - 1) for anchor in anchors)
        for number, ending in enumerate(endings)
        for record, frame in enumerate(first_trip(changed(cuts, ending)))
        if frame >= 0
    ]
    if not seen:
        return 0
    # A verdict that is dated back shows at one frame only, so find the last cut that still moves it.
    reach, record, frame, number = max(seen)
    moves, stays = frame + reach, len(frames)
    while stays - moves > 1:
        cut = (moves + stays) // 2
        moved = changed(np.full(len(trip), cut), endings[number])[record, frame]
        moves, stays = (cut, stays) if moved else (moves, cut)
    return moves - frame


def warn_of_look_ahead(names: Sequence[str], records: Records) -> None:
    for name in names:
        try:
            frames = look_ahead_frames(find_method(name), records)
        except InputError as error:
            warn(f"{name} could not be checked for its use of later samples: {error}")
            continue
        if frames:
            warn(
                f"{name} looks at least {frames * FRAME_S * 1000:.1f} ms ahead ({frames} "
                f"frame{'s' * (frames > 1)}): its trip or index changes with later samples, which a relay "
                "does not have yet. Its results may be too good."
            )
