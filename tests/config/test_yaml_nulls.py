"""YAML's spellings of no value."""

from varengine.config.document import read_document


def test_every_spelling_of_null_is_no_value(tmp_path):
    path = tmp_path / "config.yaml"
    path.write_text("a: ~\nb: null\nc: Null\nd: NULL\ne:\nticker: NA\n")
    assert read_document(path) == {**dict.fromkeys("abcde"), "ticker": "NA"}
