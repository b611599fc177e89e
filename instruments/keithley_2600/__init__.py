"""Keithley 2602B or 2612B, a two-channel SMU that speaks TSP."""
