"""The search over conditions, on a toy chip that costs no simulation."""

import json
from pathlib import Path
from random import Random
from types import SimpleNamespace

import pytest

from hil import ChipError, InputError, Reading
from hil.chip.part import find_part
from hil.explore import OneOf, Result, Space, Span
from hil.explore.campaign import Campaign
from hil.explore.visits import Visits
from hil.fuzz.allowance import Share
from hil.fuzz.library import Library
from hil.fuzz.saved import Saved
from hil.sim.clock import VirtualClock

CONDITIONS = [
    Span("vin", "VIN", 3.0, 6.0, "V", simplest=3.5),
    OneOf("mode", "Mode", ["steady", "PWM"]),
    Span("frequency", "Frequency", 5e3, 100e3, "Hz", logarithmic=True, when={"mode": ["PWM"]}),
    Span("step", "Step", 0, 63, simplest=42, bands=16),
    OneOf("torch", "Torch", [False, True]),
]
SHEET = find_part("tps60251").datasheet()


class Toy(Space):
    """`error(point)` is its KA, whose limit is ±6 %. Each point takes a second."""

    name, title = "toy", "Toy"

    def __init__(self, error, tabled=False):
        idle = {"verify": lambda: None, "power_off": lambda: None, "release": lambda: None}
        bench = SimpleNamespace(part="tps60251", clock=VirtualClock(), **idle)
        super().__init__(bench, SimpleNamespace(responds=lambda: True), SHEET)
        self.error, self.tabled, self.history = error, tabled, []

    def conditions(self):
        return CONDITIONS

    def visit(self, at):
        self.bench.clock.sleep(1)
        self.history.append(at)
        error = self.error(at)
        yield Result("KA", error if isinstance(error, Reading) else Reading(error, 0.1), self.tabled)


class Record:
    temperature = 25

    def __init__(self, folder):
        self.folder, self.readings, self.figures = folder, {}, {}

    def __call__(self, row, reading, **conditions):
        self.readings[row] = reading

    def figure(self, type, **fields):
        self.figures[type] = fields

    def observation(self, topic, finding):
        self.figure("observation", finding=finding)


def campaign(folder, space, seconds=1e5, points=300):
    record = Record(folder)
    library = Library(Saved(part="tps60251", operations=[]), record)
    return Campaign(space, record, library, Share(seconds, points)), record


def notch(at):
    return -20 if at["mode"] == "PWM" and 55e3 <= at["frequency"] <= 70e3 and at["torch"] else 0


def test_a_miss_shrinks_to_its_simplest_conditions_and_says_where_it_begins(tmp_path):
    run, record = campaign(tmp_path / "run", Toy(notch))
    with pytest.raises(ChipError, match=r"KA reads -20.* under our limit of -6"):
        run.search(0, "toy")
    found = record.figures["counterexample"]
    point = json.loads((tmp_path / "run" / found["file"]).read_text())["operations"][0]
    assert (point["vin"], point["step"], point["mode"], point["torch"]) == (3.5, 42, "PWM", True)
    begins, ends = (float(word) for word in found["steps"][2].split("from ")[1].split()[::3])
    assert (begins, ends) == (pytest.approx(55, abs=1), pytest.approx(70, abs=1))
    assert found["steps"][4] == "Torch: yes (only this)"
    assert found["reproduced"] == [5, 5]


@pytest.mark.parametrize(("tabled", "rows"), [(False, {"SEARCH"}), (True, {"SEARCH", "KA"})])
def test_a_datasheet_row_fails_only_at_its_own_conditions(tmp_path, tabled, rows):
    run, record = campaign(tmp_path / "run", Toy(lambda at: 9, tabled))
    with pytest.raises(ChipError, match="the datasheet's limit" if tabled else "our limit"):
        run.search(0, "toy")
    assert record.readings.keys() == rows


def test_it_climbs_to_a_peak_that_even_points_seldom_hit(tmp_path):
    def peak(at):
        return 6.5 - 4 * abs(at["vin"] - 4.71) - 0.15 * abs(at["step"] - 17)

    found = 0
    for seed in range(5):
        try:
            campaign(tmp_path / str(seed) / "run", Toy(lambda at: max(0, peak(at))), points=170)[0].search(
                seed, "t"
            )
        except ChipError:
            found += 1
    # The peak is over the limit on 0.3 % of the space, which 170 even points hit 4 times in 10.
    assert found >= 4


def test_a_good_chip_gets_its_worst_corner_and_a_map(tmp_path):
    space = Toy(lambda at: at["vin"] - 2)
    run, record = campaign(tmp_path / "run", space)
    run.search(0, "toy")
    figure = record.figures["search"]
    assert record.readings["SEARCH"].value == 0
    assert figure["points"] == len(space.history) == 300
    assert (figure["worst"][0]["value"], figure["worst"][0]["basis"]) == (4, "house")
    assert figure["worst"][0]["where"].startswith("VIN: 6")
    assert figure["pairs"]["all"] == 10 * 30 + 2 * 18 + 10 + 10 * 18 + 16 * 2
    assert figure["pairs"]["tonight"] > 0.9 * figure["pairs"]["all"]
    assert sum(sum(row["tonight"]) for row in figure["map"]["rows"] if row["condition"] == "Mode") == 300


def test_a_later_night_goes_first_where_earlier_ones_have_not_been(tmp_path):
    pairs = []
    for night in ("monday", "tuesday", "tuesday"):
        run, record = campaign(tmp_path / night, Toy(lambda at: 0), points=30)
        run.search(0, "toy")
        pairs.append(record.figures["search"]["pairs"])
    # The seed is the same, so a search that forgot would add nothing.
    assert pairs[1]["ever"] > 1.4 * pairs[0]["ever"]
    # Another unit of the same run, on whichever worker, finds the same history.
    assert pairs[2] == pairs[1]


def test_the_first_format_of_the_visits_still_opens():
    visits = Visits(CONDITIONS)
    visits.load(Path(__file__).parents[1] / "samples" / "visited-1.json", "tonight")
    assert visits.pairs() == {"all": 558, "tonight": 0, "ever": 2}


@pytest.mark.parametrize(
    "content", ['{"format": 1, "ru', '{"format": 2, "run": "", "before": {}, "latest": {}}']
)
def test_a_damaged_map_is_named_and_kept(tmp_path, content):
    path = tmp_path / "visited" / "toy-toy-25C.json"
    path.parent.mkdir()
    path.write_text(content)
    with pytest.raises(InputError, match=r"toy-toy-25C\.json"):
        campaign(tmp_path / "run", Toy(lambda at: 0), points=5)[0].search(0, "toy")
    assert path.read_text() == content


@pytest.mark.parametrize("seconds", [20, 100, 1000])
def test_the_time_covers_narrowing_and_replays(tmp_path, seconds):
    space = Toy(lambda at: 9 * (at["vin"] > 4))
    with pytest.raises(ChipError):
        campaign(tmp_path / "run", space, seconds)[0].search(0, "toy")
    assert space.bench.clock.now() <= seconds


@pytest.mark.parametrize("reading", [Reading.failed("overload"), Reading(0, 50)])
def test_points_without_a_sound_reading_are_no_pass(tmp_path, reading):
    run, record = campaign(tmp_path / "run", Toy(lambda at: reading if at["torch"] else 0), points=20)
    run.search(0, "toy")
    assert "gave no sound reading" in record.readings["SEARCH"].invalid


@pytest.mark.parametrize(("once", "fails"), [(6.15, False), (9, True)])
def test_one_reading_just_past_the_limit_may_be_noise_but_one_far_past_it_is_not(tmp_path, once, fails):
    readings = iter([5.9, once])
    run, record = campaign(tmp_path / "run", Toy(lambda at: next(readings, 5.9)), points=10)
    if fails:
        with pytest.raises(ChipError, match="Reproduced in 0 of 5"):
            run.search(0, "toy")
    else:
        run.search(0, "toy")
    assert record.readings["SEARCH"].value == fails


def test_a_saved_point_is_tried_first_and_replays(tmp_path):
    with pytest.raises(ChipError):
        campaign(tmp_path / "one", Toy(notch))[0].search(0, "toy")
    mended = Toy(lambda at: 0)
    campaign(tmp_path / "two", mended, points=3)[0].search(0, "toy")
    assert notch(mended.history[0])
    (path,) = (tmp_path / "counterexamples").iterdir()
    with pytest.raises(ChipError, match="Reproduced in 5 of 5"):
        campaign(tmp_path / "three", Toy(notch))[0].replay(path)


@pytest.mark.parametrize("point", [{"vin": 9.0}, {"vin": "3.5"}, {"step": 1.5}, {"torch": 1}, {"volts": 3}])
def test_a_replay_file_cannot_leave_the_ratings(tmp_path, point):
    space, path = Toy(notch), tmp_path / "point.json"
    path.write_text(json.dumps({"format": 2, "part": "tps60251", "search": "toy", "operations": [point]}))
    with pytest.raises(InputError, match=next(iter(point))):
        campaign(tmp_path / "run", space)[0].replay(path)
    assert not space.history


def test_a_band_of_little_weight_is_visited_seldom_and_still_meets_every_other():
    held = Span("held", "Time held", 1e-3, 10.0, "s", bands=4, logarithmic=True, weights=(4, 4, 3, 1))
    visits, random, longest = Visits([*CONDITIONS, held]), Random(0), 0
    for _ in range(400):
        visits.add(point := visits.least_visited([(random.randrange(256), 0.5) for _ in range(6)]))
        longest += point["held"] > 1
    assert 25 < longest < 50
    assert visits.pairs()["tonight"] == visits.pairs()["all"]


@pytest.mark.parametrize("weights", [(1, 1), (1, 0, 1)])
def test_each_band_needs_a_weight(weights):
    with pytest.raises(ValueError, match="each of its 3 bands"):
        Span("held", "Time held", 1.0, 2.0, bands=3, weights=weights)
