"""Between a device's readings and engineering units."""

from collections.abc import Mapping

import numpy as np

from runout.analysis.bridges import bridge_output_mv_per_v, bridge_strain
from runout.config.channels import Channel
from runout.domain.signals import Samples


def to_units(channel: Channel, raw: Samples) -> Samples:
    if bridge := channel.bridge:
        return bridge_strain(bridge, (raw - channel.zero) * (bridge.mv_per_v_per_volt or 1.0))
    assert channel.scale
    return (raw - channel.zero) * channel.scale


class InUnits:
    """`to_units` for a block with a row for each channel, less the tares. A step that changes nothing is left out."""

    def __init__(self, channels: Mapping[str, Channel], tares: Mapping[str, float]) -> None:
        zeros, self._scales, tared = np.array(
            [[[each.zero], [each.scale or 1.0], [tares.get(name, 0.0)]] for name, each in channels.items()],
            np.float32,
        ).swapaxes(0, 1)
        self._zeros, self._tares = (column if column.any() else None for column in (zeros, tared))
        self._bridges = [(row, channel) for row, channel in enumerate(channels.values()) if channel.bridge]

    def __call__(self, raw: Samples) -> Samples:
        zeroed = raw if self._zeros is None else np.subtract(raw, self._zeros, dtype=np.float32)
        values: Samples = np.multiply(zeroed, self._scales, dtype=np.float32, order="C")
        for row, channel in self._bridges:
            values[row] = to_units(channel, raw[row])
        if self._tares is not None:
            values -= self._tares
        return values


def to_raw(channel: Channel, values: Samples) -> Samples:
    if bridge := channel.bridge:
        mv_per_v: Samples = bridge_output_mv_per_v(bridge, values)
        return mv_per_v / (bridge.mv_per_v_per_volt or 1.0) + channel.zero
    assert channel.scale
    return values / channel.scale + channel.zero
