"""Sampling on an RP2040 (data sheet sections 2.5 DMA, 4.5 PWM, 4.6 timer and 4.9 ADC).

The ADC runs freely over its three pins. One DMA channel moves a block from its FIFO into a ring and raises the
interrupt; it chains to a second, which notes where the multiplexer's PWM stands, and that to a third, which starts
the first again. No software is in that loop.
"""

import time
from collections.abc import Callable
from typing import Any

import machine
import micropython
import rp2
from machine import mem32

from rocopa_firmware import live
from rocopa_firmware.viper import ptr32

_SYSTEM_HZ = 125_000_000
_FRAME_CYCLES = 16_000
_FRAME_ADC_CLOCKS = 6144  # at 48 MHz

_ADC_CS, _ADC_FCS, _ADC_FIFO = 0x4004C000, 0x4004C008, 0x4004C00C
_CS_EN, _CS_START_MANY, _CS_READY, _CS_PINS_0_TO_2 = 1, 1 << 3, 1 << 8, 7 << 16
_FCS_EN, _FCS_DREQ_EN, _FCS_EMPTY, _FCS_UNDER, _FCS_OVER, _FCS_THRESH_1 = (
    1,
    1 << 3,
    1 << 8,
    1 << 10,
    1 << 11,
    1 << 24,
)
_DREQ_ADC = 36

_DMA, _DMA_CHANNEL_BYTES, _WRITE_ADDR, _AL1_TRANS_COUNT_TRIG = 0x50000000, 0x40, 0x04, 0x1C
_PWM, _PWM_SLICE_BYTES, _CSR, _DIV, _CTR, _CC, _TOP = 0x40050000, 0x14, 0, 4, 8, 12, 16
_DMA_INTR = 0x50000400
_TIMERAWL = 0x40054028
_GPIO_IN, _GPIO_OUT_SET, _GPIO_OUT_CLR = 0xD0000004, 0xD0000014, 0xD0000018

# Six conversions lie 2,667 cycles apart and take 250 each. The select line moves 2,000 cycles before the first of
# its three, which leaves the multiplexer 16 us to settle. So the PWM's count is this at the start of a frame,
_MUX_LEAD = 2000
# and about this when a frame's last conversion is done. Beyond the margin, a conversion is in the wrong half.
_MUX_AT_BLOCK_END = _MUX_LEAD + 5 * 2667 + 250
_MUX_MARGIN = 400


@micropython.viper
def _start_together(pwm_csr: ptr32, adc: ptr32, divider: int, run: int) -> None:
    adc[4] = divider  # DIV: writing it restarts the ADC's pacing
    pwm_csr[0] = 1
    adc[0] = run


class Driver:
    def __init__(self, core: Any, profile: dict[str, Any]) -> None:
        pins = profile["pins"]
        self._inputs = inputs = profile["inputs"]
        self._select_pin = pins.get("select")
        self.skew_q8 = [256 * number // inputs for number in range(inputs)]
        ring_bytes = 2 * live.RING_SAMPLES
        self._memory, at = core.allocate(2 * ring_bytes + 8)
        self._count_at, self._phase_at = at, at + 4
        self._ring_at = (at + 8 + ring_bytes - 1) // ring_bytes * ring_bytes  # DMA wraps on an aligned ring
        self._pwm = _PWM + _PWM_SLICE_BYTES * ((self._select_pin or 0) >> 1 & 7)

        machine.freq(_SYSTEM_HZ)
        for pin in (26, 27, 28):
            machine.ADC(pin)  # makes the pad analog
        self._channels = [rp2.DMA() for _ in range(3)]
        self._samples_at = _DMA + _DMA_CHANNEL_BYTES * self._channels[0].channel
        self.registers = {
            live.RING_AT: self._ring_at,
            live.POSITION_AT: self._samples_at + _WRITE_ADDR,
            live.POSITION_SCALE: 1,
            live.POSITION_BASE: -self._ring_at,
            live.CLOCK_AT: _TIMERAWL,
            live.OVERRUN_AT: _ADC_FCS,
            live.OVERRUN_MASK: _FCS_OVER,
            live.MUX_PHASE_AT: self._phase_at,
            live.MUX_PHASE_LOW: _MUX_AT_BLOCK_END - _MUX_MARGIN,
            live.MUX_PHASE_SPAN: -1 if self._select_pin is None else 2 * _MUX_MARGIN,
            live.TRIP_SET_AT: _GPIO_OUT_SET,
            live.TRIP_MASK: 1 << pins["trip"],
            live.HEALTHY_CLEAR_AT: _GPIO_OUT_CLR,
            live.HEALTHY_MASK: 1 << pins["healthy"],
            live.CONTACT_AT: _GPIO_IN,
            live.CONTACT_MASK: 1 << pins["contact"],
        }

        # The data sheet does not say how soon the first conversion starts, so a trial run measures it.
        self._pwm_start = _MUX_LEAD
        if self._select_pin is not None:
            self.start(None)
            time.sleep(0.002)
            self.stop()
            self._pwm_start = (_MUX_LEAD + _MUX_AT_BLOCK_END - mem32[self._phase_at]) % _FRAME_CYCLES

    def start(self, handler: Callable[[object], None] | None) -> None:
        self.stop()
        mem32[_ADC_CS] = _CS_EN | _CS_PINS_0_TO_2  # and the first pin next
        mem32[_ADC_FCS] = (
            _FCS_EN | _FCS_DREQ_EN | _FCS_THRESH_1 | _FCS_OVER | _FCS_UNDER
        )  # a 1 clears the last two

        if self._select_pin is not None:
            machine.PWM(machine.Pin(self._select_pin))  # gives the pad to the PWM
            mem32[self._pwm + _DIV] = 1 << 4
            mem32[self._pwm + _CSR] = 0
            mem32[self._pwm + _TOP] = _FRAME_CYCLES - 1
            mem32[self._pwm + _CC] = _FRAME_CYCLES // 2 << 16 * (
                self._select_pin & 1
            )  # high for inputs 1 to 3
            mem32[self._pwm + _CTR] = self._pwm_start

        samples, phase, again = self._channels
        block_samples = live.BLOCK * self._inputs
        mem32[self._count_at] = block_samples
        mem32[self._phase_at] = _MUX_AT_BLOCK_END
        word = {"size": 2, "inc_read": False, "inc_write": False}
        again.config(
            read=self._count_at,
            write=self._samples_at + _AL1_TRANS_COUNT_TRIG,
            count=1,
            ctrl=again.pack_ctrl(**word),
        )
        phase.config(
            read=self._pwm + _CTR,
            write=self._phase_at,
            count=1,
            ctrl=phase.pack_ctrl(chain_to=again.channel, **word),
        )
        control = samples.pack_ctrl(
            size=1,
            inc_read=False,
            ring_size=10,
            ring_sel=True,
            treq_sel=_DREQ_ADC,
            chain_to=phase.channel,
            irq_quiet=False,
            high_pri=True,
        )
        samples.config(read=_ADC_FIFO, write=self._ring_at, count=block_samples, ctrl=control, trigger=True)
        mem32[_DMA_INTR] = 1 << samples.channel  # the last run may have left its interrupt pending
        samples.irq(handler, hard=True)

        pwm_csr = self._phase_at if self._select_pin is None else self._pwm + _CSR
        divider = (_FRAME_ADC_CLOCKS // self._inputs - 1) << 8
        interrupts = machine.disable_irq()
        _start_together(pwm_csr, _ADC_CS, divider, _CS_EN | _CS_PINS_0_TO_2 | _CS_START_MANY)
        machine.enable_irq(interrupts)

    def stop(self) -> None:
        self._channels[0].irq(None)
        mem32[_ADC_CS] = _CS_EN
        for _ in range(100):  # a conversion takes 2 us
            if mem32[_ADC_CS] & _CS_READY:
                break
        for channel in self._channels:
            channel.ctrl = 0  # so that the abort cannot chain
        for channel in self._channels:
            channel.active(False)
        while not mem32[_ADC_FCS] & _FCS_EMPTY:
            mem32[_ADC_FIFO]
