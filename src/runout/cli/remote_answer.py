"""Answering a service's prompt from a terminal."""

import time
from typing import Any

from runout.cli.client import Client
from runout.cli.keyboard import discard_typed_ahead, typed_line
from runout.cli.output import console
from runout.cli.prompt_view import prompt_lines
from runout.cli.typed_answers import understand
from runout.domain.errors import InputError, RunoutError
from runout.domain.load import setup_from
from runout.domain.prompt import Action, Prompt, Task

SETTLE_S = 0.5  # for the rig to act on the answer


def answer_prompt(url: str, rig: str, prompt_id: str | None, line: str) -> None:
    """Without an id, show the prompt and read the answer."""
    client, out = Client(url), console()
    waiting = client.get("rigs", rig)["prompt"]
    if waiting is None:
        raise RunoutError(f"{rig} is not asking anything; see `runout status`")
    prompt = _prompt(waiting)
    if prompt_id is None:
        discard_typed_ahead()
        for text, style in prompt_lines(prompt):
            out.print(text, style=style, soft_wrap=True)
        line = typed_line() or ""
    if (answer := understand(line, prompt, "")) is None:
        raise InputError("that is none of this prompt's answers, so nothing was confirmed")
    body = {
        "action": answer.action,
        "sizes_mm": answer.sizes_mm,
        "reason": answer.reason,
        "values": answer.values,
    }
    client.post("rigs", rig, "answer", prompt=prompt_id or waiting["id"], **body)
    time.sleep(SETTLE_S)
    state = client.get("rigs", rig)
    again = (
        state["prompt"] and f" again: {state['prompt']['notice']} {state['prompt']['setup']['instruction']}"
    )
    out.print(f"{rig} is {state['state']}{again or '.'}", soft_wrap=True)


def _prompt(document: dict[str, Any]) -> Prompt:
    return Prompt(
        Task(document["task"]),
        document["rig"],
        document["specimen"],
        setup_from(document["setup"]),
        frozenset(map(Action, document["actions"])),
        document["cycles"],
        document["previous"],
        document["notice"],
        document["starts"],
        document["request"],
        document["quantity"],
    )
