"""Whether the board's own samples show the current that a shot was meant to give. Each test gives the flaw, or ""."""

import numpy as np
from scipy.signal import correlate

from fixedpoint_ref.units import ADC_MIDDLE, Floats, Ints
from rocopa.bench.trim import Trim
from rocopa.device.metering import Fit
from rocopa.device.stored import Watched
from rocopa_firmware.live import BLOCK

MOST_ANGLE_DEG = 3
_GAIN_ROOM = 0.04
_PEAK_ROOM = 0.07  # a block's mean blunts a sharp peak
_SHAPE_ROOM = 0.12  # half a frame of misalignment, on a saturating CT's edges


def _share(trim: Trim, channel: int, share: float) -> str:
    return f"{trim.hookup.input_name(channel)} read {max(share, 0):.0%} of the intended current"


def _stray(trim: Trim, channel: int) -> str:
    return f"{trim.hookup.input_name(channel)} carried a current that was not sent"


def locate(sent: Floats, seen: Floats) -> int:
    """The frame of `sent` at which `seen` begins."""
    frames = seen.shape[1]
    padded = np.pad(sent, ((0, 0), (frames, frames)))
    energy = correlate((padded**2).sum(axis=0), np.ones(frames), "valid")
    return int((energy - 2 * correlate(padded, seen, "valid")[0]).argmin()) - frames


def record_flaw(trim: Trim, sent: Floats, seen: Floats, first: int) -> str:
    frames = seen.shape[1]
    sent = np.pad(sent, ((0, 0), (frames, frames)))[:, first + frames : first + 2 * frames]
    for channel in trim.hookup.wired:
        wanted, read, noise = sent[channel], seen[channel], trim.noise[channel] + 0.5
        size = np.linalg.norm(wanted)
        if size > noise and abs((share := read @ wanted / size**2) - 1) > _GAIN_ROOM + 5 * noise / size:
            return _share(trim, channel, share)
        if np.linalg.norm(read - wanted) > 1.5 * noise * np.sqrt(frames) + _SHAPE_ROOM * size:
            return _stray(trim, channel)
    return ""


def _band(trim: Trim, sent: Floats) -> Floats:
    return np.maximum(0.6 * abs(sent).max(axis=1), 3 * trim.noise + 3)


def bands(trim: Trim, sent: Floats) -> Ints:
    """The board counts the blocks in which a channel is outside its band."""
    band = _band(trim, sent)
    return np.rint(BLOCK * (ADC_MIDDLE + trim.rest[:, None] + np.outer(band, [-1, 1]))).astype(np.int64)


def extremes(trim: Trim, watched: Watched) -> Floats:
    """Each channel's lowest and highest counts, from its rest."""
    return np.stack([watched.lowest, watched.highest], axis=1) / BLOCK - ADC_MIDDLE - trim.rest[:, None]


def watch_flaw(trim: Trim, sent: Floats, repeats: int, watched: Watched) -> str:
    """From each channel's peaks in both directions, and the time that it spent far from rest."""
    for channel in trim.hookup.wired:
        means = np.convolve(np.pad(sent[channel], BLOCK), np.ones(BLOCK) / BLOCK, "same")
        noise = trim.noise[channel] / np.sqrt(BLOCK)
        for sign, read in zip((-1, 1), extremes(trim, watched)[channel], strict=True):
            # A block may begin at any of four frames.
            peaks = [(sign * means[start::BLOCK]).max() for start in range(BLOCK)]
            if sign * read < min(peaks) * (1 - _PEAK_ROOM) - 1.5:
                return _share(trim, channel, (sign * read - 4 * noise) / max(peaks))
            if sign * read > max(peaks) * (1 + _PEAK_ROOM) + 8 * noise + 4:
                return _stray(trim, channel)
        band, room = _band(trim, sent)[channel], 2 * noise + 1
        least, most = (
            (abs(means) > level).sum() * repeats / BLOCK for level in (1.1 * band + room, 0.9 * band - room)
        )
        if not 0.9 * least - 4 <= watched.outside_blocks[channel] <= 1.1 * most + 8:
            length = "shorter" if watched.outside_blocks[channel] < least else "longer"
            return f"{trim.hookup.input_name(channel)} carried its current for a {length} time than intended"
    return ""


def angle_deg(trim: Trim, peaks: Floats, fit: Fit) -> float:
    """By how much CH2's sine lags where it should be."""
    first, second = (feed.main_channel for feed in trim.hookup.feeds)
    turn = fit.phasor[first] * np.conj(fit.phasor[second]) * peaks[first] * peaks[second]
    return float(np.degrees(np.angle(turn)))


def steady_flaw(trim: Trim, peaks: Floats, fit: Fit) -> str:
    for channel in trim.hookup.wired:
        wanted, read = abs(peaks[channel]), np.sqrt(2) * abs(fit.phasor[channel])
        noise = trim.noise[channel] + 0.5
        if abs(read - wanted) > _GAIN_ROOM * wanted + noise / 3:
            return _share(trim, channel, read / wanted) if wanted else _stray(trim, channel)
        if fit.noise[channel] > 1.5 * noise + _GAIN_ROOM * wanted:
            return f"{trim.hookup.input_name(channel)} carried another shape or frequency"
        if abs(fit.offset[channel] - trim.rest[channel]) > 2 * noise + 0.02 * wanted:
            return f"{trim.hookup.input_name(channel)} has another offset than was asked for"
    both = trim.hookup.lv and all(abs(peaks[feed.main_channel]) > 30 for feed in trim.hookup.feeds)
    if both and abs(degrees := angle_deg(trim, peaks, fit)) > MOST_ANGLE_DEG:
        return f"CH2 is {degrees:+.0f} deg from its intended phase"
    return ""
