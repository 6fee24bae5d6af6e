"""Chooses controls that the book passes as it was given, and says which had to be loose."""

from collections.abc import Iterable
from datetime import date
from math import ceil, floor

from varengine.analysis.controls import DEFAULTS, NOT_TESTED, OK, ControlResult, Measurement
from varengine.base.text import listing
from varengine.positions.portfolio import Portfolio
from varengine.workflows.onboarding.draft import Draft

_AGE = DEFAULTS.positions_age_days or 0


def set_controls(draft: Draft, outcomes: Iterable[ControlResult]) -> None:
    """Set each control that could be tested: to its default, or else just beyond the book."""
    settings: dict[str, int | str] = {}
    loose = []
    for one in outcomes:
        if one.status == OK:
            settings[one.control] = one.setting
        elif one.status != NOT_TESTED:
            settings[one.control] = setting = _loosened(one)
            loose.append(
                f"{one.control} is loose, at {setting} and not {one.setting}, because "
                f"{one.reading.words}. Tighten it once that is mended."
            )
    if settings:
        draft.data["controls"] = settings
        chosen = listing([f"{name} {value}" for name, value in settings.items()], len(settings))
        draft.controls = [f"{chosen}. A run that fails one exits with 5.", *loose]


def _loosened(one: ControlResult) -> int | str:
    """With a little room, so that the next night's prices alone do not fail it."""
    value = one.reading.value
    if one.in_days:
        return int(value + one.limit)
    if one.control == "coverage":
        return f"{max(floor(100 * value) - 1, 0)}%"
    return f"{ceil(100 * value) + 1}%"


def without_prices(draft: Draft, portfolio: Portfolio) -> list[ControlResult]:
    """Return the controls that can be judged before any price is read."""
    found = [ControlResult("frozen_days", Measurement(0, ""), DEFAULTS.frozen_days or 0, False)]
    if not portfolio.left_out:
        found.insert(
            0, ControlResult("coverage", Measurement(1, ""), DEFAULTS.coverage or "", False)
        )
    if written := portfolio.export and portfolio.export.written:
        day, last = min(written.readings), draft.config.dataend or date.today()
        age = Measurement((last - day).days, f"the positions are of {day}")
        found.insert(0, ControlResult("positions_age_days", age, _AGE, False))
    return found
