import os
from functools import partial

import aircraft as _aircraft
import pytest


@pytest.fixture
def bench():
    """The benchmark, whose aircraft and flights these tests share."""
    return _aircraft


@pytest.fixture(params=["built-in", "arducopter"])
def aircraft(request):
    """Switches on an aircraft at (lat, lon, metres above the sea), and gives a link to it and all that it has said."""
    if request.param == "built-in":
        return _aircraft.built_in
    if not os.environ.get("PLUMEFLIGHT_ARDUCOPTER"):
        pytest.skip("PLUMEFLIGHT_ARDUCOPTER does not name an ArduCopter SITL binary")
    return partial(_aircraft.arducopter, speedup=20)
