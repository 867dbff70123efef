import asyncio
import signal
import sys

import pytest

from runout.domain.errors import DeviceError
from tests.drivers.instrument_wire import wired
from tests.launch import Command

SHALLOW = {"band_hz": [500, 50_000], "excitation_hz": 50}


async def test_deep_memory_comes_in_chunks_and_gives_the_samples_peak():
    async with wired("barkhausen") as wire:
        commands, noise = [], wire.instrument()
        wire.digitiser.on_command = lambda command: commands.append((command, wire.generator.on))
        assert await noise.check() == []
        reading = await noise.read()
        assert [on for command, on in commands if command == "WAV:DATA?"] == [False] * 6  # 2 x 600,000 points
        assert reading.values["peak_mv"] == pytest.approx(100, rel=0.03)
        assert reading.values["peak_position_pct"] == pytest.approx(20, abs=2)
        assert reading.values["peak_width_pct"] == pytest.approx(2.355 * 25, rel=0.06)
        assert reading.values["excitation_amplitude_v"] == pytest.approx(1, rel=0.01)
        assert (await noise.read()).values["rms_mv"] == pytest.approx(reading.values["rms_mv"], rel=0.03)


@pytest.mark.parametrize("ignored", ["SOUR1:BURS:STAT ON", "SOUR1:BURS:TRIG:SOUR MAN", "OUTP1:IMP INF"])
async def test_the_output_stays_off_unless_the_burst_reads_back(ignored):
    async with wired("barkhausen", **SHALLOW) as wire:
        commands = []
        wire.generator.ignored, wire.generator.on_command = {ignored}, commands.append
        with pytest.raises(DeviceError):
            await wire.instrument().read()
        assert "OUTP1 ON" not in commands


async def test_an_excitation_channel_that_stays_ac_coupled_is_refused():
    async with wired("barkhausen", **SHALLOW) as wire:
        wire.digitiser.ignored = {"CHAN2:COUP DC"}
        with pytest.raises(DeviceError, match="COUP reads 'AC'"):
            await wire.instrument().read()


async def test_the_excitation_is_switched_off_after_an_error():
    async with wired("barkhausen", **SHALLOW) as wire:

        def fail(command):
            if command == "SING":
                assert wire.generator.on
                raise ConnectionResetError

        wire.digitiser.on_command = fail
        with pytest.raises(DeviceError, match="digitiser"):
            await wire.instrument().read()
        assert not wire.generator.on


@pytest.mark.parametrize("at", ["SOUR1:BURS:MODE?", "OUTP1 ON", "SING"])
async def test_the_excitation_is_switched_off_however_often_it_is_cancelled(at):
    async with wired("barkhausen", **SHALLOW) as wire:
        task, commands = asyncio.create_task(wire.instrument().read()), []

        def cancel(command):
            commands.append(command)
            if at in commands:
                task.cancel()

        wire.generator.on_command = wire.digitiser.on_command = cancel
        with pytest.raises(asyncio.CancelledError):
            await task
        assert commands[-2:] == ["OUTP1 OFF", "OUTP1?"]
        assert not wire.generator.on


async def test_an_output_that_stays_on_is_reported_even_when_cancelled():
    async with wired("barkhausen", **SHALLOW) as wire:
        task = asyncio.create_task(wire.instrument().read())
        wire.generator.ignored = {"OUTP1 OFF"}
        wire.generator.on_command = lambda _: wire.generator.on and task.cancel()
        with pytest.raises(DeviceError, match="not confirmed off"):
            await task


async def test_a_clipped_input_is_refused():
    async with wired("barkhausen", digitiser__noise_range_v=0.08, **SHALLOW) as wire:
        with pytest.raises(DeviceError, match="raise noise_range_v"):
            await wire.instrument().read()


@pytest.mark.skipif(sys.platform == "win32", reason="POSIX signals")
@pytest.mark.parametrize(("name", "status", "left_on"), [("SIGTERM", 143, False), ("SIGKILL", -9, True)])
async def test_the_excitation_does_not_outlive_the_command(name, status, left_on, tmp_path):
    async with wired("barkhausen", **SHALLOW) as wire:
        (tmp_path / "lab.toml").write_text(wire.lab_file)
        with Command(["measure", "barkhausen", "--lab", "lab.toml"], tmp_path) as measuring:
            wire.digitiser.ignored, number = {"TFOR"}, getattr(signal, name)
            wire.digitiser.on_command = lambda text: text == "SING" and measuring.send_signal(number)
            assert (await asyncio.to_thread(measuring.finish)).returncode == status
        assert wire.generator.on == left_on
        assert wire.model.excited_for_s < 4
        assert await wire.instrument().check() == []
