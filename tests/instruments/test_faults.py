"""With any fault at any message: the right result, none, or a BenchFault. Then a safe state."""

import pytest
from instrument_rig import ALL_MODELS, Rig
from instrument_uses import USES, use_scope, use_smu

from hil.bench.roles import Scope, Smu
from hil.errors import BenchFault, InputError
from hil.sim.scpi import FAULTS, faults_for, find_twin

WAITING = ("late_reply", "missing_terminator")
HARMLESS = ("line_feeds_in_block", "unterminated_block")


def messages_in_use(model):
    with Rig(model) as rig:
        driver = rig.start()
        USES[rig.role](rig, driver, 1)
        before = rig.server.messages
        USES[rig.role](rig, driver, 2)
        return rig.server.messages - before


def recover(rig):
    """As the bench does. Two connections may be turned away."""
    for _ in range(2):
        try:
            return rig.start()
        except BenchFault:
            pass
    return rig.start()


@pytest.mark.parametrize(
    ("model", "fault"),
    [(model, fault) for model in ALL_MODELS for fault in faults_for(find_twin(model).role)],
)
def test_a_fault_never_gives_a_wrong_result(model, fault):
    count = messages_in_use(model)
    noticed = 0
    for after in range(0, count, 1 + count // (3 if fault in WAITING else 8)):
        with Rig(model) as rig:
            use, driver = USES[rig.role], rig.start()
            use(rig, driver, 1)
            if fault in WAITING:
                driver.port._timeout = 0.05
            rig.server.inject(fault, after)
            try:
                for level in (2, 1):
                    use(rig, driver, level)
                    driver.verify()
            except BenchFault:
                noticed += 1
                if fault != "refused_for_good":
                    with pytest.raises(BenchFault):
                        use(rig, driver, 2)
                    driver = recover(rig)
                    assert not rig.twin.outputs_on()
                    use(rig, driver, 2)
            else:
                # An output may drop just when it is off anyway.
                assert fault in (*HARMLESS, "output_off")
    assert bool(noticed) != (fault in HARMLESS)


@pytest.mark.parametrize("model", ALL_MODELS)
@pytest.mark.parametrize("fault", ["dropped_connection", "garbled_reply", "endless_errors", "reboot"])
def test_make_safe_gets_through(model, fault):
    with Rig(model) as rig:
        driver = rig.start()
        USES[rig.role](rig, driver, 2)
        rig.server.inject(fault)
        driver.make_safe()
        assert not rig.twin.outputs_on()


def test_an_instrument_that_is_gone_is_not_called_safe():
    with Rig("keysight-b2902") as rig:
        smu = rig.start()
        use_smu(rig, smu, 1)
        rig.server.inject("refused_for_good")
        with pytest.raises(BenchFault):
            smu.make_safe()
        assert rig.twin.outputs_on()


def test_the_fault_does_put_line_feeds_in_the_block():
    with Rig("keysight-dsox3000") as rig:
        rig.server.inject("line_feeds_in_block")
        use_scope(rig, rig.start(), 1)
        assert rig.twin.execute(":WAV:DATA?").count(b"\n") > 300


def test_a_fault_must_fit_the_role():
    assert set(FAULTS) == {*faults_for(Scope), *faults_for(Smu)}
    with Rig("keysight-34465a") as rig, pytest.raises(InputError, match="never_triggers"):
        rig.server.inject("never_triggers")
