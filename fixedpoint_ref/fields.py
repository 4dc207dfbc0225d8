"""Settings that carry their own range and meaning, and the check of both."""

from dataclasses import field, fields
from typing import Any


class SettingsError(ValueError):
    """A setting that the relay cannot use."""


class Derived(float):
    """A level that nobody wrote. It follows the plant and the other settings."""


def check_range(name: str, value: object, low: float, high: float) -> None:
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise SettingsError(f"{name} must be a number, not {value!r}")
    if not low <= value <= high:
        raise SettingsError(f"{name} = {value} is outside {low:g} to {high:g}")


def number(default: float | None, low: float, high: float, meaning: str) -> Any:
    return field(default=default, metadata={"range": (low, high), "meaning": meaning})


def choice(default: object, choices: tuple[object, ...], meaning: str) -> Any:
    return field(default=default, metadata={"choices": choices, "meaning": meaning})


def check_fields(section: str, group: Any) -> None:
    for entry in fields(group):
        name, value = f"{section}.{entry.name}", getattr(group, entry.name)
        if "range" in entry.metadata and value is not None:
            check_range(name, value, *entry.metadata["range"])
        choices = entry.metadata.get("choices")
        if choices and not any(value == choice and type(value) is type(choice) for choice in choices):
            allowed = " or ".join(str(choice).lower() for choice in choices)
            raise SettingsError(f"{name} must be {allowed}, not {value!r}")
