"""A service's rigs in the terminal."""

from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from runout.cli.output import duration

_STYLES = {"waiting": "bold yellow", "fault": "bold red", "running": "green"}


def show_rigs(out: Console, rigs: list[dict[str, Any]]) -> None:
    table = Table(
        "Rig", "State", "Campaign", "#", "MPa", "Cycles", "At most", box=box.SIMPLE_HEAD, pad_edge=False
    )
    for rig in rigs:
        table.add_row(
            rig["name"] + ("*" if rig["simulated"] else ""),
            Text(rig["state"], _STYLES.get(rig["state"], "")),
            rig["campaign"] or "",
            str(rig["specimen"] or ""),
            f"{rig['achieved_mpa']:.1f}" if rig["specimen"] else "",
            f"{rig['cycles']:,}" if rig["specimen"] else "",
            "" if rig["time_left_s"] is None else duration(rig["time_left_s"]),
        )
    out.print(table)
    if any(rig["simulated"] for rig in rigs):
        out.print("* simulated", style="dim")
    for rig in rigs:
        if rig["alarm"]:
            out.print(f"{rig['name']}: {rig['alarm']}", style="red")
        if prompt := rig["prompt"]:
            detail = f"{prompt['notice']} {prompt['setup']['instruction']}".strip()
            task = f"{prompt['task']} specimen {prompt['specimen']}. {detail}"
            out.print(f"{rig['name']} waits: {task}", style="yellow", soft_wrap=True)
            out.print(f"  runout confirm {rig['name']} --prompt {prompt['id']}", soft_wrap=True)
