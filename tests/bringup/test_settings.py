import copy
import pickle
import time
from dataclasses import asdict
from datetime import datetime

import pytest

from hil.errors import InputError
from hil.journal.file import encode
from hil.running.cores import worker_arguments
from hil.running.folder import stored
from hil.running.settings import Settings

URL = "json://lab:hunter2@127.0.0.1:1/hook"


@pytest.mark.parametrize(
    ("text", "seconds"), [("6h", 21600), ("1h30m", 5400), ("1.5 H", 5400), ("2min", 120)]
)
def test_a_budget_has_units(text, seconds):
    assert Settings(budget=text).deadline(1e9) == 1e9 + seconds


def test_until_is_the_next_such_time_and_the_earlier_end_wins():
    evening = datetime(2026, 3, 3, 18).timestamp()
    assert Settings(until="7:00").deadline(evening) == datetime(2026, 3, 4, 7).timestamp()
    assert Settings(until="19:30", budget="6h").deadline(evening) == evening + 5400
    assert Settings().deadline(time.time()) is None


@pytest.mark.parametrize(
    "given",
    [
        *({"budget": text} for text in ("6", "", "0s", "-1h", "nanh", "6h later", "999d")),
        *({"until": text} for text in ("24:00", "7", "7:60", "7am")),
        {"mains": 55},
        {"notify": ["hunter2"]},
    ],
    ids=str,
)
def test_a_bad_value_is_refused_by_its_option(given):
    with pytest.raises(InputError, match=f"--{next(iter(given))}") as refusal:
        Settings(**given).check()
    assert "hunter2" not in str(refusal.value)


def test_an_address_keeps_its_password_out_of_text():
    settings = Settings(notify=[URL])
    assert "hunter2" not in f"{settings}{settings.given()}{encode(asdict(settings))}"
    for again in (copy.deepcopy(settings), pickle.loads(pickle.dumps(settings)), settings.anchored()):
        assert again.notify_urls() == [URL]
    assert Settings.of(stored(asdict(settings))).notify == []


def test_addresses_come_from_the_environment_unless_given(monkeypatch):
    monkeypatch.setenv("HIL_NOTIFY", f"{URL}\n {URL}2")
    assert Settings().notify_urls() == [URL, f"{URL}2"]
    assert not Settings().given()
    assert Settings(notify=["none"]).notify_urls() == []


@pytest.mark.parametrize(
    ("given", "users", "spread"),
    [
        ({}, [], True),
        ({"plan": "smoke", "units": 2}, ["-v"], True),
        ({"racks": ["rack.toml"], "simulate": True}, [], False),
        ({"racks": ["rack.toml"], "serials": ["A", "B"]}, [], False),
        ({"dry_run": True}, [], False),
        ({"rehearse": True}, [], False),
        ({"only": ["test_accuracy"]}, [], False),
        *(({}, [argument], False) for argument in ("--pdb", "-s", "-n=0", "-k=gear", "-x")),
    ],
)
def test_only_a_long_unattended_simulation_gets_workers(monkeypatch, given, users, spread):
    monkeypatch.setenv("HIL_WORKERS", "2")
    assert worker_arguments(Settings(parts=["tps60251"], **given), users) == ["-n=2"] * spread
