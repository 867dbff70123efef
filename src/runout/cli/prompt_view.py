"""A prompt in the terminal, with the answers that it takes."""

from collections.abc import Iterator

from runout.domain.prompt import Action, Prompt, Task
from runout.domain.section import size_names


def prompt_lines(prompt: Prompt) -> Iterator[tuple[str, str]]:
    """Each with its style."""
    setup = prompt.setup
    yield "", ""
    if prompt.notice:
        yield prompt.notice, "yellow"
    if prompt.task is Task.VERIFY:
        yield f"Look at specimen {prompt.specimen} on {prompt.rig}: the rig says it broke.", "bold"
    elif prompt.task is Task.INSPECT:
        yield f"Inspect specimen {prompt.specimen} on {prompt.rig} at {prompt.cycles:,} cycles", "bold"
        yield f"  {prompt.request}", "bold cyan"
    else:
        level = f": {setup.requested_mpa:g} MPa" if setup.requested_mpa else ""
        verb = {Task.MOUNT: "Mount", Task.CHANGE: "Change the load of"}.get(prompt.task, "Restart")
        yield f"{verb} specimen {prompt.specimen} on {prompt.rig}{level}", "bold"
        yield f"  {setup.load}", "bold cyan"
        gives = f"that gives {setup.achieved_mpa:.1f} MPa" if level else "the stress will be worked out"
        yield f"  At {setup.section} {gives}.", ""
    for typed, effect in _choices(prompt):
        yield f"    {typed:<16}{effect}", ""


def _choices(prompt: Prompt) -> list[tuple[str, str]]:
    if prompt.task is Task.VERIFY:
        return [
            (
                "broken, ok",
                f"it is broken: record a failure from {prompt.cycles:,} cycles on (nothing moves)",
            ),
            ("whole", "it is not broken"),
            ("invalid REASON", "its result does not count"),
        ]
    if prompt.task is not Task.MOUNT:
        go_on = ("ok", f"guard closed, hands clear: RESTART from {prompt.cycles:,} cycles")
        if prompt.task is Task.INSPECT:
            go_on = (
                ("NUMBERS", "the reading; several are averaged")
                if prompt.quantity
                else ("ok", "take the readings")
            )
        return [
            go_on,
            ("broken", "it has broken meanwhile: record a failure"),
            ("suspend REASON", "end it here, unbroken; the level is repeated"),
            ("invalid REASON", "its result does not count; the level is repeated"),
        ]
    choices = [
        ("size MM", f"show the load for the measured {size_names(prompt.setup.section)} (nothing moves)"),
        ("ok", "guard closed, hands clear: START" if prompt.starts else "go on to its first inspection"),
        (
            "MM",
            f"{'START' if prompt.starts else 'the same'} with this measured size, unless it needs another load",
        ),
    ]
    if prompt.previous:
        choices.append(("invalid REASON", f"specimen {prompt.previous}, just taken out, does not count"))
    if Action.WHOLE in prompt.actions:
        choices.append(("whole", f"specimen {prompt.previous} has not broken after all: go on with it"))
    return choices
