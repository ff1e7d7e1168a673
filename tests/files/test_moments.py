"""Times of day, in a model that starts at 6 am."""

import datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cpsched.clock import format_clock, format_moment, parse_moment
from cpsched.problem.plan import response_of
from tests.files.test_response import NO_CREWS, town

HOUR = 3600
SIX = 6 * HOUR


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        *((text, 9.5) for text in ("9:30", "9 h 30 min", "3:30 pm", "Day 1, 15:30")),
        *((text, 3.5) for text in ("9:30 am", "9.30 A.M.", "09:30:00am", "day 1 9:30 am")),
        *((text, 24) for text in ("day 2 06:00", "06:00 (day 2)", "6 am day 2", "1 day")),
        *((text, 18) for text in ("12 am", "midnight", "12:00 AM")),
        ("noon", 6),
        ("6 am", 0),
        ("5 am", 23),
        ("1 day 2 h", 26),
    ],
)
def test_moments(text, hours):
    assert parse_moment(text, SIX) == hours * HOUR


@pytest.mark.parametrize("text", ["13 am", "9:75 pm", "day 2", "day 1 5:00", "day 2 25:00", "9"])
def test_what_is_no_moment(text):
    with pytest.raises(ValueError, match=text):
        parse_moment(text, SIX)


@given(st.integers(0, 1439), st.integers(0, 1439), st.integers(0, 40_000))
def test_a_time_of_day_is_the_next_that_the_clock_shows(start, shown, after):
    midnight = datetime.datetime(2020, 1, 1)
    text = f"{midnight + datetime.timedelta(minutes=shown):%I:%M %p}"
    second = parse_moment(text, 60 * start, 60 * after)
    assert f"{midnight + datetime.timedelta(seconds=60 * start + second):%I:%M %p}" == text
    assert 0 <= second - 60 * after < 24 * HOUR
    if 60 * start + second >= 24 * HOUR:
        assert parse_moment(format_clock(60 * start + second), 60 * start) == second


def test_a_moment_is_shown_with_its_time_of_day():
    assert format_moment(int(9.5 * HOUR), SIX) == "9:30 (15:30 on the clock)"
    assert format_moment(26 * HOUR, SIX) == "26:00 (day 2 08:00)"


def test_a_scenario_that_runs_through_the_morning_on_which_the_model_would_start_again(tmp_path):
    changes = NO_CREWS | {"0:00": "4 am", "6:00": "7 am", "1:00": "8 am", "3:00": "noon"}
    more = '[[crews]]\nstart = "A"\nready = "8:20 am"\n[[done]]\ndevice = "AB"\nat = "7:50 am"'
    scenario = town(tmp_path, more, changes, {"[OPTIONS]": "Start ClockTime 6 am\n[OPTIONS]"})
    (source,) = scenario.alternatives[0].sources
    moments = source.start_s, source.end_s, scenario.departure_s, scenario.settings.horizon_s
    assert moments == (22 * HOUR, 25 * HOUR, 26 * HOUR, 30 * HOUR)
    assert (scenario.roster[0].start.ready, scenario.progress.done) == (20, response_of({0: -10}))
