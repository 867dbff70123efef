"""The operator at the keyboard."""

import asyncio

from runout.cli.keyboard import discard_typed_ahead, read_line
from runout.cli.prompt_view import prompt_lines
from runout.cli.screen import Screen
from runout.cli.typed_answers import understand
from runout.cli.user import user_name
from runout.domain.errors import RunoutError
from runout.domain.prompt import Answer, Prompt


class TerminalOperator:
    def __init__(self, screen: Screen) -> None:
        self._screen = screen
        self._one_at_a_time = asyncio.Lock()

    async def ask(self, prompt: Prompt) -> Answer:
        async with self._one_at_a_time:
            discard_typed_ahead()
            for text, style in prompt_lines(prompt):
                self._screen.say(text, style)
            while (line := await read_line()) is not None:
                if answer := understand(line, prompt, user_name()):
                    return answer
                self._screen.say("Nothing was confirmed. Type one of the answers above.", "yellow")
        raise RunoutError(
            f"the input ended while specimen {prompt.specimen} waited for an answer; the rig is at rest, "
            "and the same command carries on"
        )
