"""The settings, validated. Their defaults are in the `vars` of dbt_project.yml."""

import difflib
import re
from collections.abc import Mapping
from datetime import date, datetime
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo, available_timezones

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    field_validator,
    model_validator,
)

from promocycle.errors import UserError
from promocycle.project import project_file


def _number(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a number")
    return value


def _fraction(value: Any) -> Any:
    if isinstance(value, str) and value.strip().endswith("%"):
        return round(float(value.strip()[:-1]) / 100, 12)
    if isinstance(_number(value), int | float) and value > 1:
        raise ValueError(f"must be a fraction: write {value / 100:g} for {value:g}%")
    return value


WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


def _weekday(value: Any) -> str:
    text = str(value).strip().lower()
    for name in WEEKDAYS:
        if len(text) >= 3 and name.startswith(text):
            return name
    raise ValueError("must name weekdays, such as [tuesday, friday]")


def _listed(value: Any) -> Any:
    return value.split(",") if isinstance(value, str) else value


# These can hold credentials. `as_vars` leaves them out, and so does all that is stored or published.
CONNECTION_SETTINGS = ("attach", "extensions", "secrets")

EngineName = Literal["duckdb", "spark"]
Discount = Annotated[float, BeforeValidator(_fraction), Field(ge=0, lt=1)]
Share = Annotated[float, BeforeValidator(_fraction), Field(ge=0, le=1)]
ColumnName = Annotated[str, Field(pattern=r"^[^\W\d_]\w*$"), AfterValidator(str.lower)]
Count = Annotated[int, BeforeValidator(_number), Field(ge=1)]
Weekday = Annotated[str, BeforeValidator(_weekday)]
CodePattern = Annotated[str, Field(pattern=r"\S")]


class Segment(BaseModel):
    """Customers who meet `where` get a coupon within the bounds."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    name: str
    where: str
    min_discount: Discount | None = None
    max_discount: Discount | None = None


class Settings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    discounts: Annotated[tuple[Discount, ...], Field(min_length=2, max_length=12)]
    nominal_discount: Discount
    decision_date: date | None
    timezone: str
    response_days: Annotated[Count, Field(le=90)]
    send_days: Annotated[tuple[Weekday, ...], Field(min_length=1), BeforeValidator(_listed)] | None
    coupon_codes: Annotated[tuple[CodePattern, ...], Field(min_length=1)] | None
    estimator: Literal["orthogonal", "paper"]
    customer_features: tuple[ColumnName, ...] | None
    retrain_days: Count
    training_days: Annotated[Count, Field(le=3660)]
    randomized_training_days: Annotated[Count, Field(le=3660)]
    training_rows: Count
    analysis_rows: Annotated[Count, Field(ge=1000)]
    exploration_share: Share
    memory_days: Annotated[Count, Field(le=365)]
    eligible: str | None
    segments: tuple[Segment, ...]
    max_coupon_share: dict[Discount, Share]
    max_days_in_a_row: Annotated[Count, Field(le=365)] | None
    objective: Literal["revenue", "margin"]
    memory_limit: str | None
    engine: EngineName
    spark: dict[str, str | int | float | bool] | None
    inputs: dict[str, str] | None
    attach: Annotated[list[dict[str, Any]] | None, Field(exclude=True, repr=False)]
    extensions: Annotated[list[str | dict[str, str]] | None, Field(exclude=True, repr=False)]
    secrets: Annotated[list[dict[str, Any]] | None, Field(exclude=True, repr=False)]

    @classmethod
    def create(cls, **overrides: Any) -> Self:
        return cls.from_mapping(overrides)

    @classmethod
    def from_mapping(cls, overrides: Mapping[Any, Any], origin: str = "the settings") -> Self:
        """The defaults with `overrides` on top; a bad one is refused by name."""
        for name in overrides:
            if name not in cls.model_fields:
                nearest = difflib.get_close_matches(str(name).lower(), cls.model_fields, n=1)
                hint = f"Did you mean `{nearest[0]}`?" if nearest else "Remove it."
                known = ", ".join(cls.model_fields)
                raise UserError(f"Unknown setting `{name}` in {origin}. {hint} The settings are: {known}.")
        try:
            return cls.model_validate({**_defaults(), **overrides})
        except ValidationError as error:
            raise UserError(f"Correct {origin}: {_first_problem(error)}.") from None

    def as_vars(self) -> dict[str, Any]:
        return self.model_dump(mode="json")

    def today(self) -> date:
        return datetime.now(ZoneInfo(self.timezone)).date()

    def overrides(self) -> dict[str, Any]:
        """The settings that differ from the defaults."""
        defaults = Settings.create().as_vars()
        return {name: value for name, value in self.as_vars().items() if value != defaults[name]}

    @field_validator("discounts")
    @classmethod
    def _ascending_and_distinct(cls, discounts: tuple[float, ...]) -> tuple[float, ...]:
        if len(set(discounts)) < len(discounts):
            raise ValueError("lists a discount twice")
        return tuple(sorted(discounts))

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, timezone: str) -> str:
        if timezone != "UTC" and timezone not in available_timezones():
            nearest = difflib.get_close_matches(timezone, available_timezones(), n=1)
            raise ValueError(f"must be an IANA time zone, such as {(nearest or ['America/New_York'])[0]}")
        return timezone

    @field_validator("memory_limit")
    @classmethod
    def _size_with_unit(cls, size: str | None) -> str | None:
        if size is not None and not re.fullmatch(r"[1-9]\d*(\.\d+)? ?[MGT]i?B", size):
            raise ValueError("must be a size with its unit, such as 4GB")
        return size

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        menu = f"`discounts` {list(self.discounts)}"
        if self.nominal_discount not in self.discounts:
            raise ValueError(f"`nominal_discount` {self.nominal_discount} must be one of {menu}")
        for discount in self.max_coupon_share:
            if discount not in self.discounts:
                raise ValueError(f"`max_coupon_share` names {discount}, which is not one of {menu}")
        if self.spark and self.engine != "spark":
            raise ValueError("`spark` is set, but `engine` is not spark")
        for name in CONNECTION_SETTINGS:
            if getattr(self, name) and self.engine != "duckdb":
                raise ValueError(f"`{name}` is set, but `engine` is not duckdb")
        return self


def _defaults() -> dict[str, Any]:
    return project_file()["vars"]["promocycle_defaults"]


def _first_problem(error: ValidationError) -> str:
    problem = error.errors()[0]
    reason = problem["msg"].removeprefix("Value error, ")
    if not problem["loc"]:
        return reason
    name = ".".join(str(part) for part in problem["loc"] if not isinstance(part, int))
    if problem["loc"][0] in CONNECTION_SETTINGS:
        return f"`{problem['loc'][0]}` must be a list, as in a profile of dbt-duckdb"
    return f"`{name}` is {str(problem['input'])[:200]!r}: {reason[0].lower()}{reason[1:]}"
