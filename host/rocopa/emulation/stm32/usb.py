"""A USB host, joined to the firmware where ST's device library calls the hardware.

MicroPython's descriptors, serial buffers and Ctrl-C all run as they are, so its receive buffer can overflow.
"""

import math
import struct
from collections import deque
from collections.abc import Iterator

from rocopa.emulation.stm32.image import Image
from rocopa.emulation.stm32.processor import SCRATCH_AT, Processor

PRIORITY = 6 << 4  # IRQ_PRI_OTG_FS in MicroPython's irq.h
_ATTACH_S = 0.1  # a host waits this long before it speaks to a new device
_PACKET_BYTES, _PACKET_S = 64, 64e-6
_FULL_SPEED = 1
_FRAMES_TO_OPEN = 9
_INTERFACE, _ENDPOINT = 4, 5
_CDC_CONTROL, _CDC_DATA = 2, 10
_CLASSES = {_CDC_CONTROL: "VCP", 8: "MSC", 3: "HID"}
_SET_ADDRESS, _GET_DESCRIPTOR, _SET_CONFIGURATION, _SET_CONTROL_LINE_STATE = 5, 6, 9, 0x22
_HARDWARE_ONLY = (
    "USBD_LL_DeInit",
    "USBD_LL_OpenEP",
    "USBD_LL_CloseEP",
    "USBD_LL_FlushEP",
    "USBD_LL_StallEP",
    "USBD_LL_SetUSBAddress",
)
_CALLBACKS = (
    "USBD_LL_SetSpeed",
    "USBD_LL_Reset",
    "USBD_LL_SetupStage",
    "USBD_LL_DataInStage",
    "USBD_LL_DataOutStage",
    "HAL_PCD_SOFCallback",
)

Call = tuple[int, tuple[int, ...]]


class UsbHost:
    def __init__(
        self, processor: Processor, image: Image, to_board: bytearray, from_board: bytearray
    ) -> None:
        self._processor, self._to_board, self._from_board = processor, to_board, from_board
        self._callbacks = {name: image.function(name).start for name in _CALLBACKS}
        self._is_open = True
        self._device = self._controller = self._received = 0
        for name in _HARDWARE_ONLY:
            processor.replace(name)
        processor.replace("HAL_PCD_Init", self._on_init)
        processor.replace("USBD_LL_Start", self._on_start)
        processor.replace("USBD_LL_Stop", lambda *_: self.detach())
        processor.replace("USBD_LL_Transmit", self._on_transmit)
        processor.replace("USBD_LL_PrepareReceive", self._on_prepare_receive)
        processor.replace("USBD_LL_GetRxDataSize", lambda *_: self._received)
        self.detach()

    def detach(self) -> int:
        self.mode: str | None = None
        self._scripts: deque[Iterator[Call]] = deque()
        self._sending: dict[int, bytes] = {}
        self._receiving: dict[int, int] = {}
        self._interface = self._in = self._out = -1
        self._free_s = -math.inf
        self._just_attached = False
        return 0

    def _on_init(self, controller: int, *_: int) -> int:
        self._controller = controller
        return 0

    def _on_start(self, device: int, *_: int) -> int:
        self._device, self._just_attached = device, True
        self._scripts.append(self._enumerate())
        return 0

    def _on_transmit(self, device: int, endpoint: int, buffer: int, size: int) -> int:
        self._sending[endpoint & 0x7F] = self._processor.load(buffer, size) if size else b""
        return 0

    def _on_prepare_receive(self, device: int, endpoint: int, buffer: int, size: int) -> int:
        self._receiving[endpoint] = buffer
        return 0

    def _call(self, name: str, *arguments: int) -> Call:
        return self._callbacks[name], (self._device, *arguments)

    def _request(self, kind: int, request: int, value: int, index: int = 0, length: int = 0) -> Call:
        self._processor.store(SCRATCH_AT, struct.pack("<BBHHH", kind, request, value, index, length))
        return self._call("USBD_LL_SetupStage", SCRATCH_AT)

    def _enumerate(self) -> Iterator[Call]:
        yield self._call("USBD_LL_SetSpeed", _FULL_SPEED)
        yield self._call("USBD_LL_Reset")
        yield self._request(0, _SET_ADDRESS, 1)
        yield self._request(0x80, _GET_DESCRIPTOR, 0x200, length=512)
        self._read_configuration(self._sending.pop(0))
        yield self._request(0, _SET_CONFIGURATION, 1)
        yield from self._set_line()

    def _read_configuration(self, descriptors: bytes) -> None:
        classes = []
        while len(descriptors) > 1 and descriptors[0]:
            if descriptors[1] == _INTERFACE:
                classes.append(descriptors[5])
                if classes[-1] == _CDC_CONTROL and self._interface < 0:
                    self._interface = descriptors[2]
            elif descriptors[1] == _ENDPOINT and classes[-1] == _CDC_DATA and classes.count(_CDC_DATA) == 1:
                if descriptors[2] & 0x80:
                    self._in = descriptors[2] & 0x7F
                else:
                    self._out = descriptors[2]
            descriptors = descriptors[descriptors[0] :]
        self.mode = "+".join(name for number, name in _CLASSES.items() if number in classes)

    def _set_line(self) -> Iterator[Call]:
        if self._interface >= 0:
            yield self._request(0x21, _SET_CONTROL_LINE_STATE, 3 * self._is_open, self._interface)
            for _ in range(_FRAMES_TO_OPEN):
                yield self._callbacks["HAL_PCD_SOFCallback"], (self._controller,)

    def set_port_open(self, is_open: bool) -> None:
        self._is_open = is_open
        self._scripts.append(self._set_line())

    def due_s(self, now_s: float) -> float:
        """When the host next has something for the firmware."""
        if self._just_attached:
            self._just_attached, self._free_s = False, now_s + _ATTACH_S
        moving = self._in in self._sending or (self._to_board and self._out in self._receiving)
        return self._free_s if self._scripts or (moving and self._is_open) else math.inf

    def next_call(self, now_s: float) -> Call | None:
        """The function that the USB interrupt calls now, and its arguments."""
        self._free_s = now_s + _PACKET_S
        if self._scripts:
            if (call := next(self._scripts[0], None)) is None:
                self._scripts.popleft()
            return call
        if self._in in self._sending:
            data = self._sending.pop(self._in)
            self._from_board += data
            self._free_s += len(data) // _PACKET_BYTES * _PACKET_S
            return self._call("USBD_LL_DataInStage", self._in, 0)
        packet, buffer = bytes(self._to_board[:_PACKET_BYTES]), self._receiving.pop(self._out)
        del self._to_board[: len(packet)]
        self._processor.store(buffer, packet)
        self._received = len(packet)
        return self._call("USBD_LL_DataOutStage", self._out, buffer)
