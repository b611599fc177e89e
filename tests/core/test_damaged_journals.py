"""Taking anything out of a journal, or widening an uncertainty, never makes a run pass."""

import copy
import json
import random

import pytest
from projects import Project

from hil import plugins
from hil.journal.run import load_run
from hil.spec.verdict import judge
from hil.verdicts.assessment import assess

SUITE = """
    def test_supply(record, plan, hil_site):
        for vin in (3.0, 5.0):
            hot = hil_site.temperature == 70 and vin == 5.0 and hil_site.unit.serial == "SIM-1"
            record("ISD", Reading(1e-6), vin=vin)
            if hot:
                {trouble}

    @pytest.mark.rows("ACCURACY")
    @pytest.mark.parametrize("pin", ["A", "B"])
    def test_sink(record, pin):
        record("ACCURACY", Reading(1, 0.1), channel=pin, vin=3.0)
        record.many("ACCURACY", [0, 1], 0.1, channel=pin, vin=[4.0, 5.0])

    once = [BenchFault("dropped")]
"""
TROUBLES = {
    "none": "pass",
    "miss": 'record("ISD", Reading(60e-6, 1e-6), vin=vin)',
    "near miss": 'record("ISD", Reading(51e-6, 2e-6), vin=vin)',
    "miss before a retry": 'if once: record("ISD", Reading(60e-6, 1e-6), vin=6); raise once.pop()',
    "miss before a skip": 'record("ISD", Reading(51e-6, 2e-6), vin=vin); pytest.skip("later")',
    "assert": "assert False",
    "skip": 'pytest.skip("later")',
    "invalid": 'record("ISD", Reading.failed("overload"))',
    "blind": 'record("ISD", Reading(0, 1e-3), vin=vin)',
    "gap": 'record.left_out("ISD", "too hot", vin=6)',
}
# Format 1 cannot show that one reading among others is gone, unless it failed its test.
SHOWN_BY_FORMAT_1 = ("miss", "near miss", "miss before a retry", "assert", "invalid", "skip")


@pytest.fixture(scope="module")
def journals(tmp_path_factory):
    found = {}
    for name, trouble in TROUBLES.items():
        project = Project(tmp_path_factory.mktemp("run"))
        (project.folder / "plan.toml").write_text("format = 1\ntemperatures = [25, 70]\n")
        plugins.register("hil.parts", "mychip", "hil.template.mychip:PART")
        project.run(SUITE.format(trouble=trouble), "--hil-units=2", f"--hil-plan={project.folder}/plan.toml")
        found[name] = [json.loads(line) for line in (project.out / "journal.jsonl").open(encoding="utf-8")]
    del plugins.installed("hil.parts")["mychip"]
    return found


def status(entries, folder):
    (folder / "journal.jsonl").write_text("".join(json.dumps(entry) + "\n" for entry in entries))
    return assess(load_run(folder)).status


def as_format_1(entries):
    old = [{key: x for key, x in entry.items() if key not in ("recorded", "tally")} for entry in entries]
    return [old[0] | {"format": 1}, *old[1:]]


def drop_readings(entries, draw):
    share = draw.choice([0.05, 0.3, 0.9])
    return [e for e in entries if e["type"] not in ("reading", "readings", "gap") or draw.random() > share]


def drop_what_did_not_pass(entries, draw):
    return [e for e in entries if e["type"] != "gap" and e.get("verdict", "pass") == "pass"]


def drop_a_condition(entries, draw):
    name, value = draw.choice([("channel", "A"), ("vin", 5.0), ("vin", 6), ("temperature", 70)])
    kept = [e for e in entries if e.get("conditions", {}).get(name) != value]
    for entry in (e for e in kept if value in e.get("swept", {}).get(name, [])):
        for column in (entry["values"], entry["uncertainties"], entry["verdicts"], entry["swept"][name]):
            column.pop()
    return kept


def drop_attempts(entries, draw):
    gone = {e["n"] for e in entries if e["type"] == "start" and draw.random() < 0.2}
    return [e for e in entries if e.get("n") not in gone]


def drop_from_the_plan(entries, word):
    for unit in (e for e in entries if e["type"] == "unit"):
        unit["tests"] = [test for test in unit["tests"] if word not in test["id"]]
    gone = {e["n"] for e in entries if e["type"] == "start" and word in e["test"]}
    return [e for e in entries if e.get("n") not in gone]


def drop_a_temperature(entries, draw):
    return drop_from_the_plan(entries, "70C")


def drop_a_test(entries, draw):
    return drop_from_the_plan(entries, draw.choice(["test_supply[mychip-unit2-70C]", "-B"]))


def drop_a_unit(entries, draw):
    return [e for e in drop_from_the_plan(entries, "unit2") if e.get("serial") != "SIM-1"]


def widen(entries, draw):
    for e in (e for e in entries if e["type"] == "reading" and e["value"] is not None):
        e["uncertainty"] *= draw.choice([1, 1.5, 12, 1e6])
        if draw.random() < 0.5:
            e["verdict"] = judge(e["value"], e["uncertainty"], e["min"], e["max"])
    return entries


WITHIN_TESTS = [drop_readings, drop_what_did_not_pass, drop_a_condition, drop_a_temperature, widen]
ALL = [*WITHIN_TESTS, drop_attempts, drop_a_test, drop_a_unit]


def damaged(entries, ways, seed):
    draw, entries = random.Random(seed), copy.deepcopy(entries)
    for way in draw.sample(ways, draw.randint(1, 3)):
        entries = way(entries, draw)
    return entries


@pytest.mark.parametrize("trouble", [name for name in TROUBLES if name != "none"])
def test_no_damage_makes_a_run_pass(journals, trouble, tmp_path):
    assert status(journals[trouble], tmp_path) != "passed"
    for seed in range(40):
        assert status(damaged(journals[trouble], ALL, seed), tmp_path) != "passed", seed


@pytest.mark.parametrize("trouble", SHOWN_BY_FORMAT_1)
def test_nor_in_format_1(journals, trouble, tmp_path):
    for seed in range(20):
        assert status(damaged(as_format_1(journals[trouble]), WITHIN_TESTS, seed), tmp_path) != "passed", seed


def test_a_run_that_passed_no_longer_does_without_any_one_reading(journals, tmp_path):
    entries = journals["none"]
    assert status(entries, tmp_path) == status(as_format_1(entries), tmp_path) == "passed"
    for gone in (entry for entry in entries if entry["type"] in ("reading", "readings")):
        assert status([entry for entry in entries if entry is not gone], tmp_path) == "incomplete"
