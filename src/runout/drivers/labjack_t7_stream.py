"""The packets that a streaming T7 pushes (T-Series Datasheet, 3.2.4, and LabJack's C stream example)."""

import asyncio
import struct
from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from runout.domain.signals import RawBlock, Samples

# Transaction, protocol, length, unit, function, type, reserved, backlog, status, more about the status.
HEADER = struct.Struct(">3H3Bx3H")
STREAM_FUNCTION, STREAM_TYPE = 76, 16
TOP_CODE = 0xFFFF
CONFIRMING_SCANS = 2  # a limit is judged on three in a row, and they may lie in the next packet
# Status codes, from ljm_constants.json.
RECOVERING, RECOVERED = 2940, 2941
FATAL = {
    2942: "one scan overlapped the next; lower sample_rate_hz",
    2943: "it lost more scans than it can count; check the network",
    2944: "it ended a burst",
    2945: "its buffer filled; check the network",
}

Codes = NDArray[np.uint16]  # one row a scan


@dataclass(frozen=True)
class Calibration:
    """Of the ±10 V range (T-Series Datasheet, 20.0.1)."""

    positive_slope_v: float
    negative_slope_v: float  # below 0
    centre: float

    def volts(self, codes: Codes) -> Samples:
        above = codes.astype(np.float64) - self.centre
        slope_v = np.where(above >= 0, self.positive_slope_v, -self.negative_slope_v)
        return np.ascontiguousarray((above * slope_v).T, dtype=np.float32)


class Receiver(asyncio.Protocol):
    """Numbers the scans and holds them until they are taken. Past `max_packets`, the oldest are lost."""

    def __init__(
        self, inputs: int, scans_per_packet: int, max_packets: int, calibration: Calibration
    ) -> None:
        self.failure: str | None = None
        self.news = asyncio.Event()  # there are scans to take, or a failure
        self.unusual = False  # a scan to take lies outside all before it, as one that trips a limit does
        self.turn: asyncio.Future[None] | None = None  # the reader's, which such a scan does not wait for
        # Each input's range so far, in a packet's shape, which makes comparing quicker.
        self._lowest = np.full((scans_per_packet, inputs), TOP_CODE, np.uint16)
        self._highest = np.zeros_like(self._lowest)
        self._railed = False  # ever
        self._unusual_until = 0  # a scan's number
        self._inputs, self._scans = inputs, scans_per_packet
        self._volts = calibration.volts(np.arange(TOP_CODE + 1, dtype=np.uint16))  # by code
        self._packet_bytes = HEADER.size + 2 * inputs * scans_per_packet
        self._unparsed = bytearray()
        self._waiting: deque[tuple[int, Codes]] = deque(maxlen=max_packets)
        self._next_scan = 0
        self._next_transaction: int | None = None
        self._marker_due = False

    def data_received(self, data: bytes) -> None:
        if self.failure:
            return
        self._unparsed += data
        while len(self._unparsed) >= HEADER.size and not self.failure:
            transaction, _, length, _, function, kind, _, status, skipped = HEADER.unpack_from(self._unparsed)
            if (function, kind) == (STREAM_FUNCTION, STREAM_TYPE) and status not in (
                0,
                RECOVERING,
                RECOVERED,
            ):
                self._fail(f"{FATAL.get(status, 'see its datasheet')} (stream status {status})")
            elif (function, kind, 6 + length) != (STREAM_FUNCTION, STREAM_TYPE, self._packet_bytes):
                self._fail("a packet is not of the stream that was set up; close other programs that use it")
            elif len(self._unparsed) < self._packet_bytes:
                return
            else:
                codes = np.frombuffer(self._unparsed[HEADER.size : self._packet_bytes], ">u2").astype(
                    np.uint16
                )
                del self._unparsed[: self._packet_bytes]
                self._accept(transaction, codes.reshape(-1, self._inputs), status, skipped)

    def connection_lost(self, exc: Exception | None) -> None:
        self._fail("its connection was lost; check its power and cable")

    def take(self) -> RawBlock:
        """The waiting scans, up to the first gap."""
        first = end = self._waiting[0][0] if self._waiting else self._next_scan
        parts = []
        while self._waiting and self._waiting[0][0] == end:
            parts.append(self._waiting.popleft()[1])
            end += len(parts[-1])
        if not (self._waiting or self.failure):
            self.news.clear()
            self.unusual = False
        if not parts:
            return RawBlock(first, np.empty((self._inputs, 0), np.float32))
        codes = parts[0] if len(parts) == 1 else np.concatenate(parts)
        saturated = self._railed and bool(codes.min() == 0 or codes.max() == TOP_CODE)
        return RawBlock(first, self._volts.take(codes.T), saturated)

    def _accept(self, transaction: int, codes: Codes, status: int, skipped: int) -> None:
        if self._next_transaction is not None:
            self._next_scan += (transaction - self._next_transaction) % 0x10000 * self._scans
        self._next_transaction = transaction + 1
        # LabJack's U3 parts old scans from new with a scan of all ones, which counts among the skipped.
        # Where the T7 puts it is unconfirmed, so no scan of a packet that may hold the gap is used.
        marked = (status == RECOVERED or self._marker_due) and bool((codes == TOP_CODE).all(axis=1).any())
        if status == RECOVERED:
            self._next_scan += max(skipped - marked, 0)
            self._marker_due = not marked
        elif marked:
            self._next_scan -= self._scans > 1  # with one scan a packet, this would hide the gap
            self._marker_due = False
        else:
            self._waiting.append((self._next_scan, codes))
            self.news.set()
            if np.count_nonzero(codes < self._lowest) or np.count_nonzero(codes > self._highest):
                self._widen_range(codes)
                self._unusual_until = self._next_scan + self._scans + CONFIRMING_SCANS
            if self._next_scan < self._unusual_until:
                self.unusual = True
                if self.turn and not self.turn.done():
                    self.turn.set_result(None)
        self._next_scan += self._scans

    def _widen_range(self, codes: Codes) -> None:
        self._lowest = np.minimum(self._lowest, codes.min(axis=0))
        self._highest = np.maximum(self._highest, codes.max(axis=0))
        self._railed = bool(self._lowest.min() == 0 or self._highest.max() == TOP_CODE)

    def _fail(self, reason: str) -> None:
        self.failure = self.failure or reason
        self.news.set()
