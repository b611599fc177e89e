"""Random sequences of restarts, EasyScale frames, noise, supply changes and an open string."""

import pytest

from hil.fuzz.machine import Fuzzer

from .fuzz_machine import Machine


@pytest.mark.part("tps61160", "tps61161")
@pytest.mark.optional("fuzz")
@pytest.mark.rows("FUZZ")
@pytest.mark.after("VOVP", "OPEN_LED")
def test_random_sequences(fuzz: Fuzzer) -> None:
    fuzz(Machine)
