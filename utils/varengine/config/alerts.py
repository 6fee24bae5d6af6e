"""param_config's `alerts`: who is told of what."""

import re
from typing import Annotated, Literal

from pydantic import BeforeValidator, SecretStr, field_serializer, field_validator

from varengine.config.fields import ANY_CASE, Section

Occasion = Literal["breach", "near", "control", "failure", "always"]
VARIABLE = re.compile(r"\$\{([A-Za-z_]\w*)\}")
_SCHEME = re.compile(r"[A-Za-z][A-Za-z0-9+]*://")


def _as_list(value: object) -> object:
    return [value] if isinstance(value, str) else value


class Alert(Section):
    """A destination, and the occasions on which it gets a line."""

    to: SecretStr
    """An Apprise URL, in which ${NAME} comes from the environment."""
    on: Annotated[tuple[Annotated[Occasion, ANY_CASE], ...], BeforeValidator(_as_list)] = (
        "breach",
        "control",
        "failure",
    )
    """Any of breach, near, control, failure and always."""

    @field_validator("to")
    @classmethod
    def _is_url(cls, to: SecretStr) -> SecretStr:
        url = to.get_secret_value().strip()
        if not (_SCHEME.match(url) or VARIABLE.match(url)):
            raise ValueError("must be an Apprise URL, such as mailto://host, or ${NAME}.")
        return SecretStr(url)

    @field_validator("on")
    @classmethod
    def _not_empty(cls, on: tuple[Occasion, ...]) -> tuple[Occasion, ...]:
        if not on:
            raise ValueError("must name at least one of breach, near, control, failure and always.")
        return on

    @field_serializer("to")
    def _without_secrets(self, _: SecretStr) -> str:
        return self.label

    @property
    def label(self) -> str:
        """All of the URL that may be shown or saved. Services keep tokens in every other part."""
        url = self.to.get_secret_value()
        if scheme := _SCHEME.match(url):
            return f"{scheme[0]}..."
        return url if VARIABLE.fullmatch(url) else url[: url.index("}") + 1] + "..."
