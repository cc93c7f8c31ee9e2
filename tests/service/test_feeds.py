"""Closing the feeds at each turn of the event loop, since a signal to a process cannot be aimed that finely."""

import asyncio

import pytest

from gfors.jobs.events import EventReader, position
from gfors.jobs.settings import StoreSettings
from gfors_service.errors import ServiceError
from gfors_service.feeds import Feeds
from tests.jobs.records import Jobs
from tests.stack import Valkey

TURNS = 80  # Enough to connect, read the first event, and ask for the next.
PATIENCE = 10


@pytest.fixture(scope="module")
def queued(tmp_path_factory):
    """The store's settings, and a job that never ends."""
    folder = tmp_path_factory.mktemp("feeds")
    with Valkey(folder) as valkey:
        yield StoreSettings(redis_url=valkey.url), Jobs(valkey.url, folder).create()


def run(scenario, queued):
    """Each scenario also has to leave no task behind that goes on reading."""
    settings, job_id = queued

    async def main():
        reader = EventReader(settings)
        async with asyncio.timeout(PATIENCE):
            await scenario(Feeds(reader), job_id)
            while len(asyncio.all_tasks()) > 1:
                await asyncio.sleep(0.001)
        await reader.close()

    asyncio.run(main())


async def pass_turns(count):
    for _ in range(count):
        await asyncio.sleep(0)


async def expect_shutdown(subscription):
    with pytest.raises(ServiceError, match="shutting down"):
        async for _ in subscription:
            pass


def test_a_subscriber_is_let_go_whenever_the_feeds_close(queued):
    for turns in range(TURNS):

        async def scenario(feeds, job_id, turns=turns):
            with feeds.subscribe(job_id, position(None)) as subscription:
                await pass_turns(turns)
                feeds.close()
                await expect_shutdown(subscription)

        run(scenario, queued)


def test_a_subscriber_that_comes_after_the_close_is_let_go(queued):
    async def scenario(feeds, job_id):
        feeds.close()
        with feeds.subscribe(job_id, position(None)) as subscription:
            await expect_shutdown(subscription)

    run(scenario, queued)


def test_reading_stops_whenever_the_last_subscriber_leaves(queued):
    for turns in range(TURNS):

        async def scenario(feeds, job_id, turns=turns):
            with feeds.subscribe(job_id, position(None)):
                await pass_turns(turns)

        run(scenario, queued)
