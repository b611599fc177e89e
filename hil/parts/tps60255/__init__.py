"""TPS60255: a charge pump for seven white LEDs, controlled over EasyScale."""

from hil.chip.part import Part

PART = Part("tps60255", __name__)
