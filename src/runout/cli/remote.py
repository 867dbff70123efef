"""Commands for a running service."""

from typing import Annotated, Any

import typer

from runout.cli.output import JsonFlag, console, print_json
from runout.cli.serve import PORT
from runout.domain.errors import InputError, RunoutError

Url = Annotated[str, typer.Option(envvar="RUNOUT_URL", help="The service.")]
Rig = Annotated[str, typer.Argument(help="The rig's name.")]
LOCAL = f"http://127.0.0.1:{PORT}"


def status(url: Url = LOCAL, as_json: JsonFlag = False) -> None:
    """Show what each rig of the service is doing."""
    from runout.cli.client import Client
    from runout.cli.remote_view import show_rigs

    rigs = Client(url).get("rigs")
    if as_json:
        print_json(rigs)
    else:
        show_rigs(console(), rigs)


def confirm(
    rig: Rig,
    answer: Annotated[
        list[str] | None, typer.Argument(help="What you would type at the prompt. Default: ok.")
    ] = None,
    prompt: Annotated[
        str | None, typer.Option(help="The id that `status` shows. Without it, you are asked.")
    ] = None,
    url: Url = LOCAL,
) -> None:
    """Answer a rig's prompt. This can start the rig."""
    from runout.cli.remote_answer import answer_prompt

    if answer and prompt is None:
        raise InputError(
            "an answer given as an argument needs --prompt, so that it cannot meet another question"
        )
    answer_prompt(url, rig, prompt, " ".join(answer or ["ok"]))


def resume(rig: Rig, url: Url = LOCAL) -> None:
    """Restart a paused or stopped rig. This command is the confirmation."""
    from runout.cli.client import Client

    client = Client(url)
    state = _settled(client, rig)
    if not state["prompt"] or state["prompt"]["task"] != "resume":
        raise RunoutError(f"{rig} is {state['state']}, and not waiting to restart; see `runout status`")
    client.post("rigs", rig, "answer", prompt=state["prompt"]["id"])
    console().print(f"{rig} restarts specimen {state['specimen']} from {state['cycles']:,} cycles.")


def pause(rig: Rig, url: Url = LOCAL) -> None:
    """Ease a rig off and stop it. Its specimen waits for `resume`."""
    _halt(url, rig, "pause")


def stop(rig: Rig, url: Url = LOCAL) -> None:
    """Stop a rig at once. Its specimen waits for `resume`."""
    _halt(url, rig, "stop")


def withdraw(name: Annotated[str, typer.Argument(help="The campaign's name.")], url: Url = LOCAL) -> None:
    """Stop a campaign's rigs and take it out of the queue. `run --url` carries it on."""
    from urllib.parse import urlencode

    from runout.cli.client import Client

    client = Client(url)
    found = [
        c["id"]
        for c in client.get("campaigns", query=urlencode({"search": name, "limit": 200}))
        if c["campaign"] == name
    ]
    client.post("campaigns", found[0] if found else name, "withdraw")
    console().print(f"{name} is out of the queue.")


def _halt(url: str, rig: str, verb: str) -> None:
    from runout.cli.client import Client

    client = Client(url)
    client.post("rigs", rig, verb)
    state = _settled(client, rig, ("running", "stopping"))
    if state["state"] == "fault":
        raise RunoutError(state["alarm"])
    console().print(f"{rig} is at rest" + (f" at {state['cycles']:,} cycles." if state["specimen"] else "."))


def _settled(client: Any, rig: str, passing: tuple[str, ...] = ("stopping",)) -> Any:
    import time

    while (state := client.get("rigs", rig))["state"] in passing:
        time.sleep(0.1)
    return state
