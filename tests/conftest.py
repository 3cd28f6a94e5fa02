import asyncio
import logging

import pytest
import structlog
from hypothesis import HealthCheck, settings

from controller.logs import silence_libraries

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
silence_libraries()
pytest.register_assert_rewrite(
    "tests.cli.kills", "tests.drivers.compiled", "tests.drivers.rig", "tests.controller.virtual"
)


@pytest.fixture(autouse=True)
def _quiet_logs():
    structlog.configure(wrapper_class=structlog.make_filtering_bound_logger(logging.ERROR))


@pytest.fixture
async def no_leaked_tasks():
    yield
    assert asyncio.all_tasks() == {asyncio.current_task()}
