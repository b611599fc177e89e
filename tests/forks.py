"""A pytest plugin for the signal campaign: each test forks a child, which lives until its lifeline is cut."""

import os

import pytest

LIFELINE = "HIL_TEST_LIFELINE"


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_call():
    if not os.fork():
        os.read(int(os.environ[LIFELINE]), 1)
        os._exit(0)
