"""The configuration file, checked by the firmware's own parser before it reaches a board."""

from __future__ import annotations

import json
from typing import Any

from nightpulse.errors import InputError
from nightpulse_fw import config
from nightpulse_fw.channels import PROFILES

CONFIG_FILE = "config.json"


def read_settings(content: bytes, name: str, profile: str | None = None) -> config.Config:
    """`name` says where `content` came from; `profile` replaces its own, and channels at odds with it."""
    try:
        settings = json.loads(content, object_pairs_hook=_without_repeats, parse_constant=_refuse)
    except UnicodeDecodeError:
        raise InputError(f"{name} is in an unknown encoding. Save it as UTF-8.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is not valid JSON: {error}. docs/board.md has an example.") from None
    if not isinstance(settings, dict):
        raise InputError(f'{name} must hold settings in braces, such as {{"profile": "wearable"}}.')
    if profile:
        settings["profile"] = profile
    try:
        parsed = config.parse(settings)
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None
    if profile and not set(parsed.labels) <= set(PROFILES[profile]):
        return config.parse(settings | {"channels": None})
    return parsed


def board_settings(content: bytes | None, profile: str | None = None) -> config.Config:
    """What a board holds, or the defaults if it holds nothing."""
    try:
        return read_settings(b"{}" if content is None else content, f"The board's {CONFIG_FILE}", profile)
    except InputError as error:
        raise InputError(f"{error} Replace it with: nightpulse flash --config FILE") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    keys = [key for key, _ in pairs]
    for key in keys:
        if keys.count(key) > 1:
            raise ValueError(f'"{key}" is given twice')
    return dict(pairs)


def _refuse(constant: str) -> None:
    raise ValueError(f"{constant} is not a number")
