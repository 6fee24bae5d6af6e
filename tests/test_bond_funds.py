"""The smaller real bond funds, from their own files to their own durations and returns."""

import pytest

from benchmarks.bond_funds import BASIS_POINT, CASES, measure
from tests.helpers import reference_file


def measured(name, folder, run=False):
    reference_file(f"funds/{CASES[name][0]}")
    return measure(name, folder, run)


def test_a_treasury_fund_moves_as_its_closes_did(tmp_path):
    result = measured("TLT", tmp_path)
    assert result.covered >= 0.98
    assert result.fits["Closes, before"].correlation >= 0.97
    # On the year before, the ratio misses this aim: see docs/bond-funds.md.
    assert result.fits["Closes, after"].var_ratio == pytest.approx(1, abs=0.1)


def test_a_fund_of_linkers_moves_as_its_closes_did(tmp_path):
    result = measured("VTP", tmp_path, run=True)
    assert result.covered >= 0.98
    assert result.fits["Closes, before"].correlation >= 0.93
    assert result.fits["Closes, before"].var_ratio == pytest.approx(1, abs=0.2)


def test_a_fund_of_floaters_has_its_publishers_duration(tmp_path):
    result = measured("CLOA", tmp_path)
    assert result.covered >= 0.98
    assert result.dv01 / result.nav / BASIS_POINT == pytest.approx(0.14, abs=0.15)


def test_a_filing_runs_with_no_edit_and_has_about_its_filers_dv01(tmp_path):
    result = measured("Dupree", tmp_path, run=True)
    assert (tmp_path / "output" / "latest" / "report.html").exists()
    assert result.covered >= 0.9
    assert result.dv01 == pytest.approx(result.own_dv01, rel=0.25)
