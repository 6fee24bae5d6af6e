"""Where a yield curve comes from: a file, or a publisher."""

from typing import Annotated, Any, Literal, NamedTuple

from pydantic import BeforeValidator, ValidationInfo

from varengine.base.text import listing, suggest
from varengine.config.fields import ANY_CASE, FileOrSource, Name, Section, source_named


class PublishedCurve(NamedTuple):
    """What a publisher's curve is."""

    currency: str
    kind: Literal["par", "zero"]
    has_real: bool = False
    """Whether it also has real yields, of the same kind."""


PUBLISHED_CURVES = {
    "treasury": PublishedCurve("USD", "par", has_real=True),
    "ecb": PublishedCurve("EUR", "zero"),
    "boe": PublishedCurve("GBP", "zero", has_real=True),
    "mof": PublishedCurve("JPY", "par"),
}


def curve_publishers(real: bool = False) -> str:
    """Return the publishers of curves with their currencies, for a message."""
    known = {name: one for name, one in PUBLISHED_CURVES.items() if one.has_real or not real}
    return listing([f"{name} ({one.currency})" for name, one in known.items()], len(known))


class CurveConfig(Section):
    """A file of dated yields, with a column for each tenor."""

    file: FileOrSource
    kind: Annotated[Literal["par", "zero"], ANY_CASE]
    """par: semiannual bond yields, as the US Treasury's. zero: continuously compounded."""
    unit: Annotated[Literal["percent", "fraction"], ANY_CASE] | None = None
    """Default: told from the whole file, where that is safe."""
    sheet: Name | None = None

    @property
    def published(self) -> PublishedCurve | None:
        """None for a file."""
        return PUBLISHED_CURVES.get(self.file)


def _in_full(given: Any, info: ValidationInfo) -> Any:
    """A publisher's name says what kind of curve it is."""
    entry = {"file": given} if isinstance(given, str) else given
    name = source_named(entry.get("file"), info) if isinstance(entry, dict) else None
    if name in PUBLISHED_CURVES:
        return {"kind": PUBLISHED_CURVES[name].kind, **entry}
    if isinstance(given, str):
        raise ValueError(
            f"must be a publisher, or a file with its kind, as in "
            f'{{"file": "curve.csv", "kind": "par"}}. The publishers are {curve_publishers()}.'
            + suggest(given, PUBLISHED_CURVES)
        )
    return given


Curve = Annotated[CurveConfig, BeforeValidator(_in_full, json_schema_input_type=str | CurveConfig)]
