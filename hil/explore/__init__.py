"""The search over conditions: what a suite declares, so that the `explore` fixture can look for misses."""

from hil.explore.conditions import Condition, OneOf, Point, Span
from hil.explore.space import Explorer, Result, Space

__all__ = ["Condition", "Explorer", "OneOf", "Point", "Result", "Space", "Span"]
