"""From a typed line to an answer."""

import re

from runout.domain.prompt import Action, Answer, Prompt, Task

_WORDS = {
    "ok": Action.CONFIRM,
    "size": Action.MEASURE,
    "invalid": Action.INVALID,
    "suspend": Action.SUSPEND,
    "whole": Action.WHOLE,
    "broken": Action.BROKEN,
}
_SIZE = r"\d{1,6}(?:[.,]\d{1,6})?"
_SIZES = re.compile(rf"{_SIZE}(?:(?:\s*[x*;]\s*|,?\s+){_SIZE})*(?:\s*mm)?", re.IGNORECASE | re.ASCII)


def understand(line: str, prompt: Prompt, actor: str) -> Answer | None:
    """None for anything that is not plainly one of the answers on offer."""
    word, _, rest = line.strip().partition(" ")
    action, rest = _WORDS.get(word.lower()), rest.strip()
    if action is None and (numbers := _sizes(line.strip())):
        if prompt.quantity:
            return Answer(Action.CONFIRM, actor, values=numbers)
        return Answer(Action.CONFIRM, actor, numbers) if prompt.task is Task.MOUNT else None
    if action is None or action not in prompt.actions:
        return None
    if action is Action.MEASURE:
        return Answer(action, actor, sizes) if (sizes := _sizes(rest)) else None
    if action in (Action.INVALID, Action.SUSPEND):
        return Answer(action, actor, reason=rest)
    return None if rest else Answer(action, actor)


def _sizes(text: str) -> tuple[float, ...]:
    if not _SIZES.fullmatch(text):
        return ()
    return tuple(float(size.replace(",", ".")) for size in re.findall(_SIZE, text))
