"""The keys of a Delta RMC. Runout assumes no unit, sign, or command that it could not confirm."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from runout.config.model import Number, Table, Whole
from runout.domain.magnitudes import LARGEST, SMALLEST

STAND_IN = -900  # the example's numbers are this or less; they mean something only to the emulator

Layout = tuple[Any, ...]  # numbers to send as they are, and the names of values to fill in


def _naming(*choices: set[str], numbered: bool) -> AfterValidator:
    wanted = " or ".join(
        " and ".join(f'"{name}"' for name in sorted(names)) or "no name" for names in choices
    )

    def valid(layout: Layout) -> Layout:
        names = sorted(item for item in layout if isinstance(item, str))
        numbers = [item for item in layout if type(item) in (int, float) and abs(item) < LARGEST]
        if names not in map(sorted, choices) or len(names) + len(numbers) < len(layout):
            raise ValueError(f"should list numbers, with {wanted} among them")
        if numbered and not (layout and type(layout[0]) is int):
            raise ValueError("should start with the command's number")
        if len(layout) > 9 + numbered:
            raise ValueError("should have at most 9 parameters")
        return layout

    return AfterValidator(valid)


_RAMP = _naming({"target", "rate"}, {"target", "seconds"}, numbered=True)


class Commands(Table):
    # A command's number, then its parameters.
    enter_force: Annotated[Layout, _naming(set(), numbered=True)]
    ramp_force: Annotated[Layout, _RAMP]
    ramp_position: Annotated[Layout, _RAMP]
    # The parameters of Change Target Parameter, 80 and 81.
    change_amplitude: Annotated[Layout, _naming({"value", "cycles"}, numbered=False)]
    change_frequency: Annotated[Layout, _naming({"value"}, numbered=False)]
    change_cycles: Annotated[Layout, _naming({"value"}, numbered=False)]

    @model_validator(mode="after")
    def _all_different(self) -> Self:
        if len({layout for _, layout in self}) < len(type(self).model_fields):
            raise ValueError("two of them are the same; copy each from the help of RMCTools")
        return self

    @property
    def stand_ins(self) -> list[str]:
        return [key for key, layout in self if any(not isinstance(n, str) and n <= STAND_IN for n in layout)]


def filled(layout: Layout, **values: float) -> list[float]:
    return [values[item] if isinstance(item, str) else item for item in layout]


class RmcSettings(Table):
    model: Literal["rmc75", "rmc150"]
    axis: Annotated[Whole, Field(ge=0, le=15)] = 0
    kn_per_unit: Number  # negative if the controller counts compression as positive
    mm_per_unit: Number  # negative if its position falls as the specimen lengthens
    status_variable: Annotated[Whole, Field(ge=0, le=250)]  # the first of six that are overwritten
    commands: Commands

    @field_validator("kn_per_unit", "mm_per_unit")
    @classmethod
    def _not_zero(cls, scale: float) -> float:
        if abs(scale) < SMALLEST:
            raise ValueError("should not be 0")
        return scale
