"""The cache, and what a failure means, with the Treasury and FRED as the publishers."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import UTC, date, datetime, time, timedelta

import numpy as np
import pytest
from filelock import FileLock

from tests.market.sources.stand_in import (
    BAD_REPLIES,
    cut_at_a_line,
    empty,
    fred_series,
    status,
    treasury_curve,
)
from varengine import MarketDataError
from varengine.config.market import MarketConfig
from varengine.market.factors import Need
from varengine.market.sources import cache
from varengine.market.sources.publishers.fred import Fred
from varengine.market.sources.publishers.treasury import Treasury

IG = "BAMLC0A0CM"
NEEDS = {Treasury: Need("rate", "USD"), Fred: Need("spread", IG)}
THURSDAY = date(2024, 3, 14)
both = pytest.mark.parametrize("publisher", NEEDS)


class Restating(Fred):
    restated = True


def ask(publisher, refresh=False, **keys):
    given = {"curves": {"USD": {"file": "treasury", "kind": "par"}}, "datastart": "2023-02-01"}
    config = MarketConfig.model_validate(given | keys)
    return publisher(refresh=refresh).answer([NEEDS.get(publisher, NEEDS[Fred])], config)


def codes(catalog):
    return [one.code for one in catalog.findings]


def year(number):
    return lambda asked: asked.query["field_tdr_date_value"] == str(number)


@pytest.fixture(autouse=True)
def night(stand_in, monkeypatch):
    """Moves the clock to the small hours of a day. By default, all before it is published."""

    def move(day, published=None, hour=6):
        monkeypatch.setattr(cache, "today_at", lambda _: day)
        monkeypatch.setattr(cache, "now", lambda: datetime.combine(day, time(hour), UTC))
        stand_in.last = published or day - timedelta(1)
        stand_in.log.clear()

    move(THURSDAY)
    return move


@pytest.fixture(autouse=True)
def folder(_no_internet, monkeypatch, tmp_path):
    monkeypatch.setenv("VARENGINE_CACHE_DIR", str(tmp_path))
    return tmp_path


def cached_bytes(folder):
    return {path: path.read_bytes() for path in folder.rglob("*.parquet")}


@both
def test_a_second_run_on_the_same_day_makes_no_request(stand_in, night, publisher):
    first = ask(publisher).series[-1]
    night(THURSDAY, hour=20)
    second = ask(publisher).series[-1]
    assert not stand_in.log
    np.testing.assert_array_equal(second.values, first.values)
    np.testing.assert_array_equal(second.dates, first.dates)
    assert second.origin.fetched == datetime(2024, 3, 14, 6, tzinfo=UTC)


def test_the_next_night_asks_for_this_year_only(stand_in, night):
    ask(Treasury)
    night(date(2024, 3, 15))
    found = ask(Treasury).series[-1]
    assert [asked.query["field_tdr_date_value"] for asked in stand_in.log] == ["2024"]
    np.testing.assert_allclose(found.values, treasury_curve(stand_in)["30 Yr"]["2023-01-18":] / 100)


def test_only_what_is_new_is_asked_for_and_recent_revisions_are_taken(stand_in, night):
    ask(Fred)
    night(date(2024, 3, 15))
    old = fred_series(stand_in, IG)
    stand_in.revision = 0.05
    found = ask(Fred).series[0]
    assert [asked.query["cosd"] for asked in stand_in.log] == ["2024-03-03"]
    expected = [*old["2023-01-18":"2024-03-02"], *fred_series(stand_in, IG)["2024-03-03":]]
    np.testing.assert_allclose(100 * found.values, expected)


def test_a_restated_past_is_fetched_whole_and_never_spliced(stand_in, night):
    ask(Restating)
    night(date(2024, 3, 15))
    stand_in.revision, stand_in.first = 0.05, date(2023, 6, 1)
    np.testing.assert_allclose(100 * ask(Restating).series[0].values, fred_series(stand_in, IG))


@pytest.mark.parametrize("how", [{}, {"refresh": True}, {"datastart": "2022-01-03"}])
def test_history_that_the_publisher_has_dropped_is_kept(stand_in, night, how):
    before = ask(Fred).series[0]
    night(date(2024, 3, 20))
    stand_in.first = date(2023, 9, 1)
    for after in ask(Fred, **how).series[0], ask(Fred).series[0]:
        np.testing.assert_array_equal(after.values[:-4], before.values)
    assert len(stand_in.log) == 1


def test_refresh_takes_old_revisions(stand_in):
    before = ask(Fred).series[0]
    stand_in.revision = 0.05
    np.testing.assert_allclose(ask(Fred, refresh=True).series[0].values, before.values + 0.0005)


def test_an_earlier_start_is_fetched_and_a_later_one_is_cut(stand_in):
    ask(Fred)
    assert str(ask(Fred, datastart="2022-02-01").series[0].dates[0]) == "2022-01-18"
    assert str(ask(Fred).series[0].dates[0]) == "2023-01-18"
    assert len(stand_in.log) == 2


@both
@pytest.mark.parametrize("end", ["2024-03-13", "2024-03-10"])
def test_a_past_date_that_the_cache_covers_needs_no_request(stand_in, night, publisher, end):
    ask(publisher)
    night(date(2024, 6, 3))
    assert not ask(publisher, dataend=end).findings
    assert not stand_in.log
    ask(publisher, dataend="2024-03-14")
    assert stand_in.log


@both
@pytest.mark.parametrize("fault", [*BAD_REPLIES, status(503), status(404)])
def test_a_bad_reply_is_an_error_or_a_warning_and_spares_the_cache(
    stand_in, night, folder, publisher, fault
):
    stand_in.fail(fault)
    with pytest.raises(MarketDataError, match=f"^{publisher.title} gave no .*no copy"):
        ask(publisher)
    assert not cached_bytes(folder)

    stand_in.mend()
    night(date(2024, 3, 16))
    good, kept = ask(publisher).series[-1], cached_bytes(folder)
    stand_in.fail(fault)
    night(date(2024, 3, 18))
    covered = ask(publisher)
    assert codes(covered) == ["from-cache"]
    assert covered.findings[0].text.startswith(publisher.title)
    np.testing.assert_array_equal(covered.series[-1].values, good.values)

    night(date(2024, 3, 20))
    with pytest.raises(MarketDataError, match="cache ends on 2024-03-15"):
        ask(publisher)
    assert cached_bytes(folder) == kept


@pytest.mark.parametrize("fault", [empty, cut_at_a_line])
@pytest.mark.parametrize("lost", [2022, 2023, 2024])
def test_one_bad_year_among_good_ones_is_noticed(stand_in, fault, lost):
    stand_in.fail(fault, when=year(lost))
    with pytest.raises(MarketDataError, match=r"empty|cut off"):
        ask(Treasury, datastart="2022-02-01")


@both
def test_a_whole_reply_needs_no_content_length(stand_in, publisher):
    stand_in.fail(lambda answer: replace(answer, framed=False))
    assert not ask(publisher).findings


@pytest.mark.parametrize("headerless", [False, True])
def test_a_new_years_empty_file_is_no_failure(stand_in, night, headerless):
    night(date(2024, 1, 2), published=date(2023, 12, 29))
    stand_in.fail(empty, times=int(headerless), when=year(2024))
    catalog = ask(Treasury)
    assert (str(catalog.series[0].dates[-1]), codes(catalog)) == ("2023-12-29", [])


def test_the_usual_lag_and_a_holiday_are_not_lateness(night):
    night(date(2024, 2, 21), published=date(2024, 2, 16))  # The 19th was Presidents' Day.
    assert codes(ask(Fred)) == []
    assert codes(ask(Treasury)) == ["publisher-late"]


def test_a_late_publisher_is_asked_again_after_an_hour(stand_in, night):
    night(THURSDAY, published=date(2024, 3, 12))
    assert "ends on 2024-03-12, although 2024-03-13" in ask(Treasury).findings[0].text
    night(THURSDAY)
    assert (codes(ask(Treasury)), stand_in.log) == (["publisher-late"], [])
    night(THURSDAY, hour=8)
    assert codes(ask(Treasury)) == []


@both
def test_offline_the_cache_answers_or_it_is_an_error(stand_in, night, monkeypatch, publisher):
    night(date(2024, 3, 16))
    ask(publisher)
    monkeypatch.setenv("VARENGINE_OFFLINE", "1")
    night(date(2024, 3, 18))
    assert not ask(publisher, refresh=True).findings
    night(date(2024, 3, 20))
    with pytest.raises(MarketDataError, match=r"offline.*--as-of 2024-03-15"):
        ask(publisher)
    assert not stand_in.log


def test_two_runs_at_once_fetch_once(stand_in):
    with ThreadPoolExecutor(2) as pool:
        one, other = pool.map(ask, [Fred, Fred])
    np.testing.assert_array_equal(one.series[0].values, other.series[0].values)
    assert len(stand_in.log) == 1


def test_a_damaged_copy_is_fetched_again(stand_in, folder):
    good = ask(Fred).series[0]
    for path, content in cached_bytes(folder).items():
        path.write_bytes(content[:100])
    again = ask(Fred)
    np.testing.assert_array_equal(again.series[0].values, good.values)
    assert codes(again) == ["cache-damaged"]
    assert [path.stat().st_size for path in folder.rglob("*.damaged")] == [100]


def test_a_reply_in_another_unit_does_not_enter_the_cache(stand_in, night, folder):
    ask(Fred)
    kept = cached_bytes(folder)
    night(date(2024, 3, 19))
    stand_in.revision = 110.0
    with pytest.raises(MarketDataError, match="times those that it gave before"):
        ask(Fred)
    assert cached_bytes(folder) == kept


@both
def test_a_reply_that_starts_late_leaves_no_hole_in_the_cache(stand_in, night, folder, publisher):
    ask(publisher)
    kept = cached_bytes(folder)
    night(date(2024, 3, 27))
    stand_in.first = date(2024, 3, 20)
    with pytest.raises(MarketDataError, match="2024-03-14 to 2024-03-19 is missing"):
        ask(publisher)
    assert cached_bytes(folder) == kept


def test_a_stuck_lock_is_waited_for_once_and_not_for_each_series(monkeypatch):
    waits = []

    def stuck(path, timeout):
        waits.append(timeout)
        raise TimeoutError

    monkeypatch.setattr(cache, "FileLock", stuck)
    for _ in range(3):
        with cache.locked_cache("stuck"):
            pass
    assert waits == [600, 0, 0]


def test_a_cache_that_cannot_be_had_is_still_read(stand_in, night, folder, monkeypatch):
    before = ask(Fred).series[0]
    night(date(2024, 3, 15))
    stand_in.first = date(2023, 9, 1)
    monkeypatch.setattr(cache, "_LOCK_SECONDS", 0)
    monkeypatch.setattr(cache, "_temporary_folder", lambda: type("T", (), {"name": folder / "t"}))
    (folder / "t").mkdir()
    with FileLock(folder / "fred" / "lock"), ThreadPoolExecutor(1) as pool:
        catalog = pool.submit(ask, Fred).result()
    assert codes(catalog) == ["not-cached"]
    np.testing.assert_array_equal(catalog.series[0].values[:-1], before.values)
