"""The time base and the scales. One per unit (pu) of an instantaneous value is the peak of rated current."""

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

FRAME_S = 128e-6
RATE_HZ = 7812.5
CHANNELS = ("hv_a", "hv_b", "hv_c", "lv_a", "lv_b", "lv_c")

ADC_MIDDLE = 2048
ADC_MAX = 4095

CURRENT_PU = 256  # calibrated, operate, restraint and delta currents
SMOOTH_PU = 2048  # the sum of eight operate samples
PHASOR_PU = 1024  # the complex signal and its envelope
DEVIATION_HZ = 4 * RATE_HZ / (2 * np.pi * 2**15)  # one unit of RoCoPA deviation: 0.1518 Hz
