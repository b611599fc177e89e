"""Rigol DP800, a bench supply."""
