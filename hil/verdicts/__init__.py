"""What the readings add up to, for a row, a unit, a part and a run."""
