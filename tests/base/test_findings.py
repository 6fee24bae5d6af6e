from dataclasses import FrozenInstanceError

import pytest

from varengine.base.findings import critical, note, notes_of, ranked, warning, warnings_of


def test_a_finding_cannot_be_changed_and_keeps_its_fields_under_new_words():
    found = warning("proxy-risk", "Too low.", effect=-120.0)
    with pytest.raises(FrozenInstanceError):
        found.text = "Fine."
    assert found.prefixed("Fund: ") == warning("proxy-risk", "Fund: Too low.", effect=120.0)


def test_the_critical_come_first_then_effects_then_notes():
    found = [
        note("a", "read"),
        warning("a", "none", effect=0),
        warning("a", "unknown"),
        warning("a", "small", effect=5),
        warning("a", "large", effect=-1e12),
        critical("a", "wrong book"),
        warning("a", "also unknown"),
    ]
    order = ["wrong book", "large", "unknown", "also unknown", "small", "none", "read"]
    assert [one.text for one in ranked(found, unknown=10)] == order


def test_a_text_is_said_once_as_a_warning_and_once_as_a_note():
    found = ranked([warning("a", "x"), note("a", "x"), warning("b", "x", effect=9), note("b", "x")])
    assert warnings_of(found) == notes_of(found) == ["x"]
    assert {one.code for one in found} == {"a"}


def test_nothing_to_say_ranks_as_nothing():
    assert ranked([]) == ()
