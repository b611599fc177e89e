"""What a run was asked for and does not have: the gaps in a row, and the words for them."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from hil.journal.measurement import Gap, Measurement
from hil.journal.run import FINISHED, TestRecord
from hil.spec.conditions import condition_values
from hil.spec.row import Row
from hil.spec.verdict import Verdict
from hil.text import count, listing

NOT_SELECTED = "not selected"
NO_TEST = "no test recorded it"
_MOST_REASONS = 3


class Missing(NamedTuple):
    """The gaps that have one reason. `where` has the values of each condition that sets them apart."""

    where: dict[str, list[Any]]
    reason: str


def gaps_in_test(test: TestRecord, row: str | None = None) -> list[Gap]:
    """List what `test` owes `row`, or with None what it owes at all."""
    # What the journal has lost of an earlier attempt may have been a miss.
    gaps = [
        gap._replace(conditions=test.point | gap.conditions)
        for attempt in test.attempts
        for spec, gap in attempt.gaps
        if (row is None or spec in (row, "")) and (attempt is test.attempts[-1] or gap.cause == "breakdown")
    ]
    if not test.selected:
        gaps.append(Gap(test.point, NOT_SELECTED, "selection"))
    elif test.pending:
        gaps.append(Gap(test.point, "its test is still to come", "breakdown"))
    elif test.outcome is None:
        gaps.append(Gap(test.point, "the run ended before its test", "breakdown"))
    elif test.outcome not in FINISHED or test.found_fault:
        # A sweep that was cut short is no pass, however good its first readings were.
        detail = test.message.partition("\n")[0] or test.outcome.replace("_", " ")
        gaps.append(Gap(test.point, f"{test.id} stopped early: {detail}", "breakdown"))
    elif test.outcome == "skipped" and not _explains_itself(test, row):
        gaps.append(Gap(test.point, test.message))
    return gaps


def _explains_itself(test: TestRecord, row: str | None) -> bool:
    """Whether a test counts as skipped only because all that it recorded were gaps."""
    attempt = test.attempts[-1]
    said = [(spec, gap.reason) for spec, gap in attempt.gaps]
    said += [(m.spec, m.note) for m in attempt.measurements if not m.usable]
    return any(row in (None, spec) for spec, _ in said) and any(why == test.message for _, why in said)


def gaps_in_row(row: Row, measurements: list[Measurement], tests: list[TestRecord]) -> list[Gap]:
    """List all that keeps `row` from a pass, other than a miss. `tests` are those that record it."""
    gaps = [gap for test in tests for gap in gaps_in_test(test, row.id)]
    gaps += _undecided(measurements)
    judged = [m for m in measurements if m.usable and m.verdict is not Verdict.INFO]
    if row.has_limits:
        # A limit that a test states holds anywhere, but does not stand in for the row's own.
        judged = [m for m in judged if row.holds_at(m.conditions.get("temperature"))]
    if judged:
        # Where the row has no limits, no reading could change its verdict.
        gaps = [g for g in gaps if g.cause == "breakdown" or row.holds_at(g.conditions.get("temperature"))]
        gaps += _unprobed_sides(row, judged)
        if row.tabled and not any(row.is_tabled(m.conditions) for m in judged):
            gaps.append(Gap({}, f"no reading at the datasheet's conditions ({_tabled(row)})"))
    elif row.has_limits and (unjudged := [m for m in measurements if m.usable]):
        gaps.insert(0, Gap({}, _why_unjudged(row, unjudged)))
    if measurements and (untried := row.untried_cases(m.conditions for m in measurements)):
        gaps.append(Gap({}, f"no reading at the limit sheet's {'; '.join(untried)}", "breakdown"))
    if not (measurements or gaps or row.excuse):
        gaps.append(Gap({}, NO_TEST, "breakdown"))
    return gaps


def _undecided(measurements: list[Measurement]) -> Iterator[Gap]:
    undecided = [m for m in measurements if m.verdict is Verdict.NOT_MEASURED]
    coarsest = max((m for m in undecided if m.value == m.value), key=lambda m: m.uncertainty, default=None)
    for m in undecided:
        yield Gap(m.conditions, coarsest.note if coarsest and m.value == m.value else m.note)


def _unprobed_sides(row: Row, judged: list[Measurement]) -> Iterator[Gap]:
    if row.kind == "demand" and None not in row.in_effect:
        # A demand's limits are turned round: the search for its minimum is judged against a maximum.
        for side in {"min", "max"} - {"min" if m.min is None else "max" for m in judged}:
            yield Gap({"side": side}, "no test probed it")


def _tabled(row: Row) -> str:
    return ", ".join(
        " to ".join(
            condition_values(name, [end]) for end in dict.fromkeys(at if isinstance(at, list) else [at])
        )
        for name, at in row.tabled.items()
    )


def _why_unjudged(row: Row, measurements: list[Measurement]) -> str:
    found = dict.fromkeys(m.conditions.get("temperature") for m in measurements)
    if any(map(row.holds_at, found)):
        return "no reading was judged against its limits"
    read_at = condition_values("temperature", list(found))
    return f"its limits hold {row.temperature_span}, and it was read at {read_at}"


def group(gaps: Iterable[Gap], asked: Iterable[dict[str, Any]] = ()) -> list[Missing]:
    """Put gaps together by their reason. `asked` are the conditions of all the row's tests and readings."""
    alike: dict[tuple[str, ...], list[Gap]] = defaultdict(list)
    for gap in gaps:
        alike[_template(gap)].append(gap)
    everywhere = _values(asked) if alike else {}
    grouped = []
    for template, members in alike.items():
        values = _values(gap.conditions for gap in members)
        reason = "".join(
            listing(map(_plain, values[part])) if index % 2 else part for index, part in enumerate(template)
        )
        where = {
            name: found
            for name, found in values.items()
            # A condition says nothing if the gaps take in all of its values.
            if not (name in everywhere and set(found) >= set(everywhere[name]))
        }
        grouped.append(Missing(where, reason))
    return grouped


def explain(missing: Sequence[Missing], some_readings: bool) -> str:
    """Say what is missing and why, such as "missing DM2, DM3: needs a lead on DM2, DM3"."""
    if len(missing) == 1 and not some_readings:
        return missing[0].reason
    # One test that broke off after another would fill a page.
    sentences = [_sentence(one, some_readings) for one in missing[:_MOST_REASONS]]
    if more := missing[_MOST_REASONS:]:
        sentences.append(f"and more, for {count(len(more), 'other reason')}")
    return "; ".join(sentences)


def _sentence(missing: Missing, some_readings: bool) -> str:
    where = " at ".join(condition_values(name, values) for name, values in missing.where.items())
    if where:
        return f"missing {where}: {missing.reason}"
    return f"measured in part: {missing.reason}" if some_readings else missing.reason


def _values(points: Iterable[dict[str, Any]]) -> dict[str, list[Any]]:
    found: dict[str, dict[Any, None]] = defaultdict(dict)
    for point in points:
        for name, value in point.items():
            if value is not None:
                found[name][value] = None
    return {name: list(found[name]) for name in sorted(found, key=lambda name: name == "temperature")}


def _template(gap: Gap) -> tuple[str, ...]:
    """Split a reason into text and, in turn, the name of a condition whose value stands there.

    "needs a lead on DM2" and "needs a lead on DM3" are then one reason.
    """
    names = {_plain(value): name for name, value in gap.conditions.items() if value not in (None, "")}
    if not names or gap.cause == "breakdown":
        return (gap.reason,)
    pattern = rf"(?<![\w.-])({'|'.join(map(re.escape, names))})(?!\w|\.\d)"
    return tuple(names[part] if i % 2 else part for i, part in enumerate(re.split(pattern, gap.reason)))


def _plain(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)
