"""`hil wiring`, and the picture of a move."""

import re
from pathlib import Path
from xml.etree import ElementTree

from runs import hil, run_hil

from hil.bench.moves import AS_BUILT
from hil.bench.picture import picture
from hil.bench.rack import load_rack
from hil.chip.part import find_part
from hil.wiring.page import WiringPage
from hil.wiring.survey import SurveyedTest, survey

EXAMPLES = Path(__file__).parents[2] / "examples"
BASIC = (EXAMPLES / "basic-tps60255.toml").read_text(encoding="utf-8")


def rack_file(folder, *changes):
    text = BASIC
    for old, new in changes:
        text, found = re.subn(f"(?m)^{old}", new, text)
        assert found, old
    (path := folder / "bench.toml").write_text(text, encoding="utf-8")
    return path


def page_of(path):
    return WiringPage(load_rack(path), survey(path, "smoke"), "smoke")


FIXED_LEAD = (
    ("manual_routes = true", ""),
    ('wiring = { 1 = "VIN", 2 = "force" }', 'wiring = { 1 = "VIN", 2 = "GA1" }'),
)


def test_the_page_foretells_the_moves_and_the_rows_of_a_run(tmp_path):
    path = rack_file(tmp_path)
    page = page_of(path)
    _, run = run_hil(tmp_path, "--rack", path, "--simulate", "--plan=smoke", "--no-reports")
    (unit,) = run.units
    made = [move["hook_up"] for move in unit.unit.moves if move["asked"]]
    assert [sorted(move.after) for move in page.moves] == made
    for entry in (
        entry for entry in page.rows if entry.extent != "perhaps in part" and not entry.row.is_house
    ):
        assert bool(unit.rows[entry.row.id].measurements) == (entry.extent != "no"), entry.row.id


def test_the_cheapest_addition_to_a_fixed_lead_is_to_move_it(tmp_path):
    cheapest, *_ = page_of(rack_file(tmp_path, *FIXED_LEAD)).additions
    assert "manual_routes = true" in cheapest.what
    assert "KM" in cheapest.gained
    assert "KA" in cheapest.completed


def test_the_page_stands_alone_and_keeps_the_users_text_as_text(tmp_path, capsys):
    path = rack_file(
        tmp_path,
        ('name = ".*"', 'name = "<script>x</script>"'),
        (r"\[instruments.scope\]", '[instruments."<b>"]'),
    )
    assert hil("wiring", "--rack", path, "--out", tmp_path) == 0
    assert "datasheet rows" in capsys.readouterr().out
    page = (tmp_path / "bench-wiring.html").read_text(encoding="utf-8")
    assert "<script" not in page
    assert page.count("&lt;b&gt;") > 4
    assert {source[:5] for source in re.findall('(?:src|href)="(.*?)"', page)} == {"data:"}


def test_it_does_not_write_over_the_rack_file(tmp_path, capsys):
    path = rack_file(tmp_path)
    assert hil("wiring", "--rack", path, "--out", path) == 4
    assert path.read_text(encoding="utf-8") == BASIC


def test_a_moves_picture_says_in_words_what_changes():
    board = find_part("tps60251").board(build="plain")
    first, second = (frozenset({f"open:{pin}", f"smu:{pin}"}) for pin in ("DM1", "DM2"))

    def marked(*hook_ups):
        drawn = ElementTree.fromstring(picture(board, *hook_ups))
        return [element.text for element in drawn.iter() if element.get("font-weight") == "bold"]

    assert marked(second, first) == ["◀ FIT JP1", "DM2", "◀ PULL JP2"]
    assert marked(AS_BUILT) == []


def test_a_chip_of_your_own_without_an_adapter_gets_a_page(tmp_path, mychip):
    smu = 'model = "keysight-b2902"\nresource = "TCPIP::smu.invalid::5025::SOCKET"\nwiring = { 1 = "VIN" }'
    (path := tmp_path / "own.toml").write_text(f'part = "{mychip}"\n[instruments.smu]\n{smu}')
    page = WiringPage(load_rack(path), [SurveyedTest(["ACCURACY"], ["force:LED"], [], {}, None)], "smoke")
    assert "AD1" not in page.html()
    assert page.additions[0].gained == ["ACCURACY"]
