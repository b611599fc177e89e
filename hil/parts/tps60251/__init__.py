"""TPS60251: a charge pump for seven white LEDs, controlled over I2C."""

from hil.chip.part import Part

PART = Part("tps60251", __name__)
