"""What the tables of the schema are made of."""

from datetime import date, datetime
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator
from pydantic.fields import FieldInfo

from sim.inputs.text import parse_time


class KeyTable(BaseModel):
    """A table of a scenario. It is frozen, refuses unknown keys, and takes None for a key's default."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True, validate_default=True
    )

    @model_validator(mode="before")
    @classmethod
    def _none_means_default(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        return {
            name: value for name, value in data.items() if value is not None or name not in cls.model_fields
        }


def key(default: Any, meaning: str, *, only: str = "", **limits: Any) -> Any:
    """Return the field of one key.

    `only` names the choices under which it has an effect, as "kind: fixed walker".
    """
    return Field(default, description=meaning, json_schema_extra={"only": only}, **limits)


def condition(field: FieldInfo) -> tuple[str, list[str]] | None:
    """Return the key and the choices under which a field has an effect, or None if it always has."""
    only = field.json_schema_extra.get("only") if isinstance(field.json_schema_extra, dict) else None
    chooser, _, choices = str(only).partition(": ")
    return (chooser, choices.split()) if only else None


def _number(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("should be a number")
    return value


def whole_number(value: Any) -> Any:
    """Return a choice among numbers as a number, even if it was typed as text."""
    return int(value) if isinstance(value, str) and value.isdecimal() else _number(value)


def _time(value: Any) -> datetime:
    try:
        return parse_time(value.isoformat() if isinstance(value, date) else str(value))
    except ValueError:
        raise ValueError('should be a date and time such as "2026-06-01T12:00:00Z"') from None


Real = Annotated[float, BeforeValidator(_number)]
Whole = Annotated[int, BeforeValidator(_number)]
Moment = Annotated[datetime, BeforeValidator(_time)]
