"""The search over conditions: what a suite declares, so that the `explore` fixture can look for misses."""

from hil.explore.conditions import Choice, Condition, Point, Span
from hil.explore.space import Explorer, Result, Space

__all__ = ["Choice", "Condition", "Explorer", "Point", "Result", "Space", "Span"]
