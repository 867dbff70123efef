"""The framing of emulated Modbus units, on TCP and on a serial line (Serial Line V1.02)."""

import asyncio
from collections.abc import Callable

from runout.simulation.emulators.faults import WireFaults
from runout.simulation.emulators.modbus import Unit


def crc(frame: bytes) -> bytes:
    """Not pymodbus's, or the driver would be checked against itself."""
    value = 0xFFFF
    for byte in frame:
        value ^= byte
        for _ in range(8):
            value = value >> 1 ^ (0xA001 if value & 1 else 0)
    return value.to_bytes(2, "little")


class Bus:
    """The units on one link."""

    def __init__(self, rtu: bool) -> None:
        self.units: dict[int, Unit] = {}
        self.rtu = rtu
        self.on_frame: Callable[[bytes], None] = lambda frame: None

    def unit(self, address: int) -> Unit:
        return self.units.setdefault(address, Unit())

    async def serve(self, reader: asyncio.StreamReader, send: Callable[[bytes], None]) -> None:
        # Each unit answers in order, and a slow one does not hold up the others.
        ready_s: dict[int, float] = {}
        loop = asyncio.get_running_loop()
        while True:
            frame = await (_rtu_frame(reader) if self.rtu else _tcp_frame(reader))
            self.on_frame(frame)
            address, pdu = (frame[0], frame[1:-2]) if self.rtu else (frame[6], frame[7:])
            unit = self.units.get(address)
            if unit is None or unit.faults.silent or not pdu:
                continue
            reply = self._spoil(unit.faults, self._framed(frame, bytes([address]) + unit.answer(pdu)))
            now_s = loop.time() + (unit.faults.late_by_s if unit.faults.take("late_replies") else 0)
            ready_s[address] = max(now_s, ready_s.get(address, 0) + 0.003 * self.rtu)
            loop.call_at(ready_s[address], send, reply)

    def _framed(self, request: bytes, reply: bytes) -> bytes:
        return reply + crc(reply) if self.rtu else request[:4] + len(reply).to_bytes(2, "big") + reply

    def _spoil(self, faults: WireFaults, reply: bytes) -> bytes:
        if faults.take("lost_replies"):
            return b""
        if faults.take("partial_replies"):
            return reply[:-3]
        if faults.take("corrupt_replies"):  # TCP checks its payload, so there it can only hit the header
            place = -3 if self.rtu else 2
            return reply[:place] + bytes([reply[place] ^ 0x55]) + reply[place + 1 :]
        return reply


async def _tcp_frame(reader: asyncio.StreamReader) -> bytes:
    header = await reader.readexactly(7)
    return header + await reader.readexactly(max(int.from_bytes(header[4:6], "big") - 1, 0))


async def _rtu_frame(reader: asyncio.StreamReader) -> bytes:
    """A pseudo-terminal keeps no byte timing, so a frame ends where its check sum fits, or is dropped."""
    frame = b""
    while len(frame) < 4 or len(frame) < _least_length(frame) or crc(frame[:-2]) != frame[-2:]:
        try:
            async with asyncio.timeout(0.05 if frame else None):
                frame = frame[-255:] + await reader.readexactly(1)
        except TimeoutError:
            frame = b""
    return frame


def _least_length(frame: bytes) -> int:
    if frame[1] == 16:
        return 9 + frame[6] if len(frame) > 6 else 9
    return 8 if frame[1] <= 6 else 4
