import os
import pickle
import sqlite3
from contextlib import closing, contextmanager

import diskcache
import pytest

from cpsched import InputError, load_scenario, solve
from cpsched.simulation.cache import Cache
from tests.samples import write_town


def run(path, cache):
    return solve(load_scenario(path), "random", 6, workers=1, cache=cache)


def execute(folder, *statement):
    with closing(sqlite3.connect(folder / "format-1" / "cache.db")) as database, database:
        return database.execute(*statement).fetchall()


@pytest.mark.parametrize(
    ("scenario", "model"),
    [
        (None, {"B 0 10": "B 0 11"}),
        ({"strength = 100": "strength = 99"}, None),
        ({'"0:00"': '"0:01"'}, None),
        ({'"1:00"': '"1:01"'}, None),
        ({"= 0.3": "= 0.4"}, None),
        ({"= 8": "= 9"}, None),
        ({"= 8": '= 8\nopen_for = "1 h"'}, None),
        ({'"3:00"': '"4:00"'}, None),
        ({'"3:00"': '"3:00"\ntransport = "epanet"'}, None),
        ({'"3:00"': '"3:00"\nhydraulic_step = "0:30"'}, None),
        ({'"3:00"': '"3:00"\ndemand_model = "demand"'}, None),
        ({'"3:00"': '"3:00"\nrequired_pressure = 70'}, None),
    ],
)
def test_an_edit_is_never_answered_from_the_old_cache(tmp_path, scenario, model):
    run(write_town(tmp_path), tmp_path / "cache")
    edited = run(write_town(tmp_path, scenario, model), tmp_path / "cache")
    assert edited.epanet_runs == edited.simulations > 0


def test_a_quality_step_counts_where_epanet_takes_such_steps(tmp_path):
    for step in ("0:05", "0:01"):
        changes = {'"3:00"': f'"3:00"\ntransport = "epanet"\nquality_step = "{step}"'}
        result = run(write_town(tmp_path, changes), tmp_path / "cache")
        assert result.epanet_runs == result.simulations > 0


def test_a_move_a_comment_or_a_redrawing_keeps_the_cache(tmp_path):
    run(write_town(tmp_path), tmp_path / "cache")
    moved = write_town(
        tmp_path / "moved", model={"B 0 10": "B  0  10 ;school", "C 2000 0": "C 5 5"}
    )
    assert run(moved, tmp_path / "cache").epanet_runs == 0


def overwrite(folder):
    (folder / "format-1" / "cache.db").write_bytes(b"not a database" * 500)


def truncate(folder):
    os.truncate(folder / "format-1" / "cache.db", 6000)


def alter_values(folder):
    execute(
        folder,
        """UPDATE Cache SET value = replace(value, '"volume_litres":1', '"volume_litres":0.')""",
    )


class Trap:
    def __reduce__(self):
        return pytest.fail, ("a value was unpickled",)


def plant_pickles(folder):
    execute(folder, "UPDATE Cache SET mode = 4, value = ?", [pickle.dumps(Trap())])


@pytest.mark.parametrize("damage", [overwrite, truncate, alter_values, plant_pickles])
def test_a_damaged_cache_gives_a_warning_and_the_same_result(tmp_path, caplog, damage):
    path, cache = write_town(tmp_path), tmp_path / "cache"
    before = run(path, cache)
    damage(cache)
    after = run(path, cache)
    assert "damaged" in caplog.text
    assert (after.schedule, after.volume_litres) == (before.schedule, before.volume_litres)
    assert run(path, cache).epanet_runs == 0


def test_diskcache_alone_would_trust_what_it_finds(tmp_path):
    with closing(Cache(tmp_path)) as cache:
        cache.put([("key", {"volume_litres": 15})])
    alter_values(tmp_path)
    with diskcache.Cache(tmp_path / "format-1") as plain:
        assert '"volume_litres":0.5' in plain.get("key")
        plant_pickles(tmp_path)
        with pytest.raises(pytest.fail.Exception, match="unpickled"):
            plain.get("key")
    overwrite(tmp_path)
    with pytest.raises(sqlite3.DatabaseError):
        diskcache.Cache(tmp_path / "format-1")


def test_values_are_text_and_are_never_evicted(tmp_path):
    with closing(Cache(tmp_path)) as cache:
        cache.put([("key", {"a": [1.5, float("inf")]})])
        assert cache.get("key") == {"a": [1.5, float("inf")]}
    assert execute(tmp_path, "SELECT typeof(key), typeof(value) FROM Cache") == [("text", "text")]
    assert execute(tmp_path, "SELECT value FROM Settings WHERE key = 'eviction_policy'") == [
        ("none",)
    ]


@pytest.fixture
def locked(tmp_path, monkeypatch):
    """Hold the write lock, as a run does that is suspended while it stores."""
    monkeypatch.setattr("cpsched.simulation.cache._LOCK_WAIT_S", 0.2)

    @contextmanager
    def locked():
        with closing(sqlite3.connect(tmp_path / "format-1" / "cache.db")) as database:
            database.execute("BEGIN IMMEDIATE")
            yield

    return locked


def test_a_lock_is_not_waited_for_and_loses_nothing(tmp_path, locked, caplog):
    with closing(Cache(tmp_path)) as cache:
        cache.put([("before", 1)])
        with locked():
            for number in range(1000):
                cache.put([(f"during {number}", number)])
            assert (cache.get("before"), cache.get("during 7")) == (1, 7)
    assert caplog.text.count("another program has locked") == 1
    with closing(Cache(tmp_path)) as cache:
        assert (cache.count(""), cache.get("during 999")) == (1001, 999)


def test_a_cache_that_is_locked_from_the_start_is_left_as_it_is(tmp_path, locked, caplog):
    with closing(Cache(tmp_path)) as cache:
        cache.put([("before", 1)])
    with locked(), closing(Cache(tmp_path)) as cache:
        cache.put([("during", 2)])
        assert cache.get("during") == 2
        with pytest.raises(InputError, match="cannot be emptied"):
            cache.clear()
    assert "another program has locked it" in caplog.text
    assert execute(tmp_path, "SELECT key FROM Cache") == [("before",)]
