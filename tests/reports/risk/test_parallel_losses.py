"""The whole book's DV01 and duration, below its sensitivities."""

from math import exp

from tests.engine.made_up_rates import market, run, zero


def test_the_report_sums_dv01_over_the_tenors_and_gives_it_as_a_duration(tmp_path):
    value = 1e6 * exp(-5 * 0.04)
    folder = run([zero("five")], market(tmp_path) | {"nav": value}).save(tmp_path / "output")
    page = (folder / "report.html").read_text("utf-8")
    assert f"If every yield rises 1 bp, the loss is {5e-4 * value:,.0f}" in page
    assert "a duration of 5.00 years on NAV" in page
