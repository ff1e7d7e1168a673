import datetime
import random

import pytest

from cpsched import InputError, load_scenario
from cpsched.clock import parse_moment, past_midnight
from cpsched.dates import parse_date
from tests.samples import write_town

FORMS = ("%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M:%S", "%d.%m.%Y %H:%M", "%b %d, %Y %I:%M %p")
FORMS += ("%a %d %B %Y, %H:%M", "%d-%b-%Y %H:%M", "%b %d %I:%M%p", "%Y/%m/%d at %H:%M")
FORMS += ("%d-%b-%y %H:%M", "%d%b%Y:%H:%M:%S", "%Y%m%d %H:%M", "%A, %B %dth, %Y %H:%M")


def test_a_dated_time_is_as_far_from_the_start_as_the_calendar_says():
    draw = random.Random(1)
    for _ in range(400):
        midnight = datetime.datetime(2023, 12, 1) + datetime.timedelta(draw.randrange(500))
        clock_s, second = 3600 * draw.randrange(24), 60 * draw.randrange(5 * 1440)
        moment = midnight + datetime.timedelta(seconds=clock_s + second)
        text = moment.strftime(draw.choice((*FORMS, "%m/%d/%Y %H:%M", "%d/%m/%y %H:%M")))
        assert parse_moment(text, clock_s, date=midnight.date()) == second, text


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("3/4/2026", "2026-03-04 or 2026-04-03"),
        ("2026-02-30", "not a whole date"),
        ("14 March", "not a whole date"),
        ("March 2026", "not a whole date"),
        ("soon", "not a date"),
    ],
)
def test_a_date_is_never_guessed(text, cause):
    with pytest.raises(ValueError, match=cause):
        parse_date(text)


def test_a_scenario_with_a_date_takes_dated_times(tmp_path):
    dated = {'departure = "1:00"': "departure = 2026-03-14 01:30:00"}
    with pytest.raises(InputError, match='date = "2026-03-14"'):
        load_scenario(write_town(tmp_path, dated))
    labels = 'format = 1\ndate = 2026-03-14\nincident = "007"\nunits = "US"\ncrs = 4326'
    scenario = load_scenario(write_town(tmp_path, dated | {"format = 1": labels}))
    assert (scenario.departure_s, scenario.labels.date) == (5400, datetime.date(2026, 3, 14))
    assert (scenario.labels.incident, scenario.labels.units, scenario.network.crs) == (
        "007",
        "us",
        "EPSG:4326",
    )
    with pytest.raises(InputError, match="before the model starts, on 2026-03-15"):
        load_scenario(write_town(tmp_path, dated | {"format = 1": "date = 2026-03-15"}))


@pytest.mark.parametrize(
    ("text", "hours", "follows", "meant"),
    [("01:00", 1, 22, 25), ("1:00", 1, 47, 49), ("1:00", 1, 13, 1), ("1 h", 1, 22, 1)],
)
def test_only_a_time_that_reads_like_a_clock_passes_midnight(text, hours, follows, meant):
    assert past_midnight(text, 3600 * hours, 3600 * follows) == 3600 * meant
