import signal

import pytest

from hil import plugins


@pytest.fixture(autouse=True)
def own_locks(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("HIL_LOCK_DIR", str(tmp_path_factory.getbasetemp() / "locks"))


@pytest.fixture(autouse=True, scope="session")
def no_workers_unasked():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("HIL_WORKERS", "0")
        yield


@pytest.fixture(autouse=True, scope="session")
def ctrl_c_works():
    """A shell starts its background jobs with SIGINT ignored, and their children inherit that."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True)
def no_wait_for_a_page(monkeypatch):
    monkeypatch.setattr("hil.running.desk.PAGE_ARRIVES", 0.0)


@pytest.fixture
def mychip():
    """The small part that `hil init` starts from, which keeps tests of the framework quick."""
    plugins.register("hil.parts", "mychip", "hil.template.mychip:PART")
    plugins.register("hil.suites", "mychip", "hil.template.mychip.suite")
    yield "mychip"
    del plugins.installed("hil.parts")["mychip"], plugins.installed("hil.suites")["mychip"]


@pytest.fixture
def project(tmp_path, mychip):
    from projects import Project

    return Project(tmp_path)
