"""How much signal a figure of the whole recording needs."""

from __future__ import annotations

from typing import Any

SHORT_RECORDING_SHARE = 0.25


def support(
    rests_on_s: float, duration_s: float, least_s: float, share: float = SHORT_RECORDING_SHARE
) -> dict[str, Any]:
    """A summary's `rests_on_s`, and in `withheld` why that is too little, else None.

    A recording that is short by design needs only this share of its length.
    """
    needed_s = min(least_s, share * duration_s)
    unit, unit_s = ("min", 60) if needed_s > 600 else ("s", 1)
    has, needs = (f"{own_s / unit_s:.0f} {unit}" for own_s in (rests_on_s, needed_s))
    why = f"it would rest on {has} of usable signal, and needs {needs}"
    return {"rests_on_s": rests_on_s, "withheld": None if rests_on_s and rests_on_s >= needed_s else why}
