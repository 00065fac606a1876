import json
import re
from dataclasses import replace

from markdown_it import MarkdownIt

from server.records.alarms import AlarmSeverity, Details
from server.services.alarms.writer import open_writer
from tests.services.alarms.conftest import LOOPBACK
from tests.support.receiver import EVIDENCE, raise_alarm

SITE = "https://hopscope.example.net"


async def test_every_kind_of_receiver_is_told_what_to_act_on(start, receiver):
    api = await start(**LOOPBACK, public_url=SITE)
    paths = {"WEBHOOK": "", "SLACK": "", "TMF_LISTENER": "", "ALERTMANAGER": "/api/v2/alerts"}
    for kind in paths:
        await receiver.register(api, f"/{kind}", kind=kind)
    await raise_alarm(api)
    for kind, rest in paths.items():
        await receiver.until(f"/{kind}{rest}", 1)
        text = json.dumps(receiver.bodies(f"/{kind}{rest}")[0], ensure_ascii=False)
        for wanted in (
            *("oslo, bergen", "www.example.net", "2026-01-01 12:00:00 UTC", "8.2 ms → 190 ms"),
            *("0% → 40%", "AS64500 Home → AS64501 Near", "AS64500 Home → AS64502 Far"),
            *("198.51.100.1 → 203.0.113.9", f"{SITE}/#paths?target=192.0.2.1"),
        ):
            assert wanted in text, (kind, wanted)


NAMES = [
    *("@channel", "<!here>", "<@U123>", "[pay](http://x.test)", "<http://x.test|pay>"),
    *("*a* _b_ ~c~ ~~d~~", "`@all`", "a\n\n# big", ":fire:", "![x](http://x.test)"),
]


async def test_names_stay_text_in_chat(api, receiver):
    await receiver.register(api, "/chat", kind="SLACK")
    for name in NAMES:
        details = Details(explanation=f"Seen by {name} today")
        await raise_alarm(api, summary=f"{name} lost it", probes=[name], details=details)
        await api.post("/api/v1/alarms/1/comments", json={"comment": name, "user": name})
    await receiver.until("/chat", 2 * len(NAMES))
    for body in receiver.bodies("/chat"):
        (attachment,) = body["attachments"]
        fields = [field["value"] for field in attachment["fields"]]
        for text in (body["text"], attachment["text"], *fields):
            assert not re.search(r"[<>]|@\w", text)
            # Mattermost and Rocket.Chat read Markdown. Slack's marks are among its own.
            _, inline, _ = MarkdownIt().enable("strikethrough").parse(text)
            assert [part.type for part in inline.children] in (["text"], ["code_inline"])
            assert text.startswith("`") or not re.search(r"[*~]|:[a-z]+:|://", text)


async def test_only_what_changes_ones_plans_is_sent_as_an_update(api, receiver):
    await receiver.register(api, "/all")
    await receiver.register(api, "/tromso", rules=[{"probes": ["tromso"]}])
    alarm, evidence, told = await raise_alarm(api), EVIDENCE, []
    for name, value in (
        *(("impact", 9), ("suspect", "203.0.113.10"), ("impact", 11), ("impact", 12)),
        *(("probes", ["oslo", "tromso"]), ("cause_asns", [64502, 64500]), ("cause_asns", [64509])),
        *(("service_affecting", True), ("severity", AlarmSeverity.CRITICAL)),
    ):
        evidence, steps = replace(evidence, **{name: value}), len(alarm.history)
        async with open_writer(api.runtime) as writer:
            await writer.update(alarm, evidence)
        told += [value] * (len(alarm.history) - steps)
    assert told == [12, [64509], True, "CRITICAL"]
    await receiver.until("/tromso", 4)
    assert receiver.steps("/tromso") == ["raised", "updated", "updated", "updated"]


async def test_headers_are_sent_and_kept_secret(api, receiver):
    headers = [{"name": "X-Api-Key", "value": "hunter2"}, {"name": "User-Agent", "value": "noc"}]
    made = await receiver.register(api, "/in", headers=headers)
    assert made["receiver"]["headerNames"] == ["user-agent", "x-api-key"]
    shown = (await api.post("/api/v1/receivers/1/test")).text
    (post,) = receiver.posts["/in"]
    assert (post.headers["x-api-key"], post.headers["user-agent"]) == ("hunter2", "noc")

    for changes in (
        {"url": receiver.url.replace("127.0.0.1", "localhost")},
        {"headers": [{"name": "Host", "value": "hunter2"}]},
        {"headers": [{"name": "A", "value": "hunter2\r\nB: 1"}]},
        {"headers": [{"name": "A: hunter2", "value": "1"}]},
    ):
        refused = await api.patch("/api/v1/receivers/1", json=changes)
        assert (refused.status_code, "input.headers" in refused.text) == (422, True)
        shown += refused.text
    assert "hunter" not in shown + (await api.get("/api/v1/receivers")).text
