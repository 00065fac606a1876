import time

from server.engine.times import moment
from server.services.retention.background import drop_observations
from tests.services.anycast.queries import CONFIGURE, START, observe
from tests.support.api import eventually

FLOWS = '{ unusualFlows(service: "dns") { nodes { id migrants } } }'
HOUR = 3600


async def observations(api):
    answer = await api.graphql("{ anycastServices { instances { queries } } }")
    (service,) = answer["anycastServices"]
    return sum(instance["queries"] for instance in service["instances"])


async def test_whole_hours_go_and_a_late_observation_withdraws_no_old_flow(api):
    await observe(api, *[(0, client, "a") for client in "xyz"], (0, "v", "b"), (0, "w", "c"))
    await api.graphql(CONFIGURE, input={"usualPairs": [["a", "b"]]})
    await observe(api, (600, "x", "c"), (600, "y", "c"))
    await observe(api, *[(hour * HOUR, "v", "b") for hour in range(1, 10)])
    await api.settle()
    flows = await api.graphql(FLOWS)
    assert [flow["migrants"] for flow in flows["unusualFlows"]["nodes"]] == [2]

    await drop_observations(api.runtime, moment(START + 8.5 * HOUR))
    assert await observations(api) == 2
    await observe(api, (590, "v", "b"))
    await api.settle()
    assert await api.graphql(FLOWS) == flows


async def test_observations_have_a_setting_of_their_own(start):
    api = await start(retention_days=1)
    await observe(api, (0, "x", "a"), (int(time.time()) - START, "x", "a"))
    await start(retention_days=1)
    assert await observations(api) == 2
    await start(anycast_retention_days=1)

    async def dropped():
        return await observations(api) == 1

    await eventually(dropped)
