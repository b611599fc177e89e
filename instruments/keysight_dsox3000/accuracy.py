"""The 3000 X-Series' DC accuracy. Below 4 mV a division it only magnifies."""

from hil.instrument import ScopeModel

MODEL = ScopeModel(scales=(4e-3, 5), offsets=((0, 2), (0.21, 50)), gain_percent=2, timebase_error=50e-6)
