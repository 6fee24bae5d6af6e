"""A vendor's rules stand in its own file, and reach the reader through the registry."""

import re
from pathlib import Path

from varengine import positions
from varengine.positions.vendors.registry import VENDORS

FOLDER = Path(positions.__file__).parent


def test_each_vendors_file_is_registered_once():
    paths = (FOLDER / "vendors").rglob("*.py")
    files = [path.stem for path in paths if "(Vendor):" in path.read_text("utf-8")]
    assert sorted(type(vendor).__module__.split(".")[-1] for vendor in VENDORS) == sorted(files)


def test_the_general_reader_names_no_vendor():
    names = {type(vendor).__name__.lower() for vendor in VENDORS} | {"thinkorswim"}
    general = [path for path in FOLDER.rglob("*.py") if FOLDER / "vendors" not in path.parents]
    texts = {path: re.sub(r"[ *_]", "", path.read_text("utf-8").lower()) for path in general}
    # "The trade" and "pure trades" would read as E*TRADE once their spaces are gone.
    names.remove("etrade")
    assert [(path.name, name) for path in general for name in names if name in texts[path]] == []
