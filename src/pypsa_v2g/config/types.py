"""The kinds of value that config keys take, and the base of every section."""

import re
from typing import Annotated

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from pypsa_v2g.limits import MAX_COUNT


def _refuse_yes_no(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("should be a number, not yes or no")
    return value


def _safe_in_file_names(name: str) -> str:
    if not re.fullmatch(r"\w[\w.-]*", name):
        raise ValueError("becomes part of file names, so use only letters, digits, '_', '.' and '-'")
    return name


def _one_line(text: str) -> str:
    if not text.strip() or not text.isprintable():
        raise ValueError("should be one line of text, not empty")
    return text


NUMBER = BeforeValidator(_refuse_yes_no)
Share = Annotated[float, Field(ge=0, le=1), NUMBER]
Efficiency = Annotated[float, Field(gt=0, le=1), NUMBER]
Amount = Annotated[float, Field(ge=0), NUMBER]
Positive = Annotated[float, Field(gt=0), NUMBER]
Count = Annotated[int, Field(ge=1, le=MAX_COUNT), NUMBER]
Whole = Annotated[int, Field(ge=0), NUMBER]
Year = Annotated[int, Field(ge=1900, le=2200), NUMBER]
Name = Annotated[str, AfterValidator(_safe_in_file_names)]
Label = Annotated[str, AfterValidator(_one_line)]
# YAML reads an unquoted NO as false.
Zone = Annotated[str, BeforeValidator(lambda value: "NO" if value is False else value)]


def in_year(value: float | dict[int, float], year: int) -> float:
    return value[year] if isinstance(value, dict) else value


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, validate_default=True)
