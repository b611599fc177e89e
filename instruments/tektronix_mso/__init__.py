"""Tektronix 4, 5 or 6 Series MSO, of which the first four channels are used."""
