"""Whether the disk will hold what the campaigns may still write."""

import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path

from runout.config.campaign import Campaign
from runout.config.rigs import FrameTable
from runout.daq.frame_cycling import sample_rate_hz
from runout.daq.supervisor import Supervisor
from runout.protocols.blocks import cycles_before_protocol
from runout.protocols.plans import plan_of
from runout.storage.records import CampaignRecord
from runout.storage.signal_tables import ENTRY, VALUE

RESERVE_BYTES = 100_000_000  # for SQLite's log, events, and the waveforms that the sparse rules keep
READING_BYTES = 270  # a slow sensor's row, with its index and its note for the mirror
OVERHEAD = 1.2  # on arrays: trends, and SQLite's pages
SIMULATED_CHANNELS = 3


def bytes_per_cycle(campaign: Campaign, rig: Supervisor) -> float:
    table, frequency_hz = rig.table, rig.frequency_hz(campaign)
    size = sum(READING_BYTES / (sensor.every_s * frequency_hz) for sensor in table.sensors.values())
    if isinstance(table, FrameTable):
        channels = len(table.channels) or SIMULATED_CHANNELS
        quantities = 2 * channels + 4  # peaks, valleys, time, period, stiffness, energy
        size += OVERHEAD * VALUE.itemsize * quantities
        if every := campaign.waveforms.every_cycles:
            samples = channels * sample_rate_hz(table, frequency_hz) / frequency_hz
            size += OVERHEAD * (VALUE.itemsize * samples + ENTRY.itemsize) / every
    return size


def bytes_to_come(record: CampaignRecord, rigs: Mapping[str, Supervisor]) -> float:
    """If every specimen that is still needed runs out."""
    campaign = record.definition
    if not (runout_cycles := campaign.protocol.runout_cycles):
        return 0.0
    specimens = max(plan_of(campaign).specimens - sum(t.outcome.decisive for t in record.trials), 1)
    before = cycles_before_protocol(campaign)
    cycles = specimens * (before + runout_cycles) - sum(specimen.cycles for specimen in record.unfinished)
    return max(cycles, 0) * max(bytes_per_cycle(campaign, rigs[name]) for name in campaign.rigs)


def disk_warning(db: Path, records: Sequence[CampaignRecord], rigs: Mapping[str, Supervisor]) -> str | None:
    """For the last of the campaigns, which shares the disk with the others. It may block."""
    try:
        free = shutil.disk_usage(db.absolute().parent).free
    except OSError:
        return None  # the writer will say what is wrong with the disk
    if (needed := RESERVE_BYTES + sum(bytes_to_come(record, rigs) for record in records)) <= free:
        return None
    last = records[-1].definition
    who = last.name + (" and the campaigns ahead of it" if len(records) > 1 else "")
    remedy = "free some space" + (", or raise waveforms.every_cycles" if last.waveforms.every_cycles else "")
    return (
        f"the disk of {db.name} has {_size(free)} free, and {who} may need {_size(needed)} if every specimen "
        f"runs out. A full disk stops the tests; {remedy}"
    )


def _size(size_bytes: float) -> str:
    return f"{size_bytes / 1e9:,.1f} GB" if size_bytes >= 1e9 else f"{size_bytes / 1e6:,.0f} MB"
