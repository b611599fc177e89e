"""A row's limits, as lines on a scope trace."""

from hil import Row


def limit_marks(row: Row, axis: str, scale: float = 1.0, offset: float = 0.0) -> list[dict[str, object]]:
    """`axis` is "time" or "volts". A limit is drawn at `scale` times its value, plus `offset`."""
    low, high, _ = row.in_effect
    limits = {"min": low, "max": high}
    return [
        {"label": f"{row.id} {side}", axis: limit * scale + offset}
        for side, limit in limits.items()
        if limit is not None
    ]
