import numpy as np
import pytest

import waves
from fixedpoint_ref.pipeline import first_trip
from fixedpoint_ref.settings import Settings
from rocopa.methods import harmonic
from rocopa.methods.base import Records

SETTINGS = Settings()


def trips(method, currents):
    return first_trip(method(Records(waves.codes(currents, SETTINGS)[None], SETTINGS)).trip)[0] >= 0


def between(first, second, wave):
    currents = np.zeros((6, len(wave)))
    currents[[first, second]] = [wave, -wave]
    return currents


def test_the_dft_reads_each_harmonic():
    angle = 2 * np.pi * np.arange(400) / 156
    wave = 3 + 2 * np.sin(angle) + 0.5 * np.cos(2 * angle)
    assert [harmonic.harmonic_size(wave, order, 156)[-1] for order in (1, 2, 5)] == pytest.approx(
        [2, 0.5, 0], abs=1e-9
    )


@pytest.mark.parametrize(
    ("size", "order", "share", "expected"),
    [
        (1, 2, 0.13, True),
        (1, 2, 0.17, False),
        (1, 5, 0.3, True),
        (1, 5, 0.4, False),
        (9, 2, 0.3, True),
        (0.22, 2, 0, False),
    ],
)
def test_blocking_pickup_and_the_unrestrained_element(size, order, share, expected):
    wave = size * (waves.sine(SETTINGS, 600) + share * waves.sine(SETTINGS, 600, hertz=50 * order))
    assert trips(harmonic.per_phase, between(0, 1, wave)) == expected


@pytest.mark.parametrize(
    ("through", "operate", "expected"),
    [(1.5, 0.43, False), (1.5, 0.47, True), (5, 2.35, False), (5, 2.45, True)],
)
def test_the_two_slopes(through, operate, expected):
    currents = (
        waves.load(SETTINGS, 600) * np.repeat([through + operate / 2, through - operate / 2], 3)[:, None]
    )
    assert trips(harmonic.per_phase, currents) == expected


def test_cross_blocking_spreads_one_phases_block():
    currents = between(0, 1, waves.sine(SETTINGS, 600)) + between(
        1, 2, 0.5 * waves.sine(SETTINGS, 600, hertz=100)
    )
    assert trips(harmonic.per_phase, currents)
    assert not trips(harmonic.cross_blocked, currents)
