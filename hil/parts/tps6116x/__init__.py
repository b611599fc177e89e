"""TI's TPS61160 and TPS61161 boost LED drivers. They differ only in the open-LED threshold."""

from hil.chip.part import Part

TPS61160 = Part("tps61160", __name__)
TPS61161 = Part("tps61161", __name__)
