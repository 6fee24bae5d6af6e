import re
from collections import Counter

from tests.helpers import ROOT


def test_no_two_public_classes_share_a_name():
    sources = (file.read_text("utf-8") for file in (ROOT / "utils").rglob("*.py"))
    names = Counter(n for text in sources for n in re.findall(r"^class ([A-Z]\w*)", text, re.M))
    assert len(names) > 100
    assert [name for name, count in names.items() if count > 1] == []
