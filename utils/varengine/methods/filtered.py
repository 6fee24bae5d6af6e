"""Filtered historical simulation: past moves, rescaled to today's volatility."""

from typing import Literal

from varengine.methods.shared.filtering import FilteredScenarios
from varengine.methods.spec import ScenarioSpec


class FilteredSpec(ScenarioSpec):
    method: Literal["filtered"] = "filtered"


class Filtered(FilteredScenarios[FilteredSpec]):
    @property
    def description(self) -> str:
        return f"Filtered historical, {self.window_words()}{self.vol_words}"
