"""Alarms as messages for an incoming webhook of Slack, Mattermost or Rocket.Chat.

Only what all three read is used: `text`, and one attachment with a colour, a title and fields.
Their markup differs, and Mattermost has no way to turn it off, so text is made inert instead.
"""

import re
from typing import Any

from server.integrations import messages
from server.records.alarms import AlarmAction, AlarmSeverity, ClearReason
from server.settings import Settings
from server.store.tables.alarms import AlarmRow

_COLOURS = {
    AlarmSeverity.WARNING: "#8fa1b8",
    AlarmSeverity.MINOR: "#e8c51c",
    AlarmSeverity.MAJOR: "#f08a24",
    AlarmSeverity.CRITICAL: "#e01e3c",
}
_GREEN, _GREY = "#2eb67d", "#8fa1b8"
_SHORT_FIELD = 40  # characters that fit half the width of a message
_BREAK = "\N{ZERO WIDTH SPACE}"
_CONTROL = {"&": "&amp;", "<": "&lt;", ">": "&gt;", "@": f"@{_BREAK}", "`": "'"}
_IN_CODE = str.maketrans(_CONTROL)
_IN_PROSE = str.maketrans(_CONTROL | {"*": "∗", "~": "∼", "#": f"#{_BREAK}", "]": f"]{_BREAK}"})


def message(alarm: AlarmRow, action: AlarmAction, settings: Settings) -> dict[str, Any]:
    step, name = alarm.history[-1], f"Alarm {alarm.id}"
    link = messages.link_to(alarm, settings)
    who = f" by {step.user}" if step.user else ""
    if action in (AlarmAction.RAISED, AlarmAction.UPDATED):
        label = alarm.severity.title() + (", updated" if action is AlarmAction.UPDATED else "")
        colour, text, fields = _COLOURS[alarm.severity], alarm.details.explanation, _fields(alarm)
        if alarm.details.as_path_after:
            text = ""  # the fields say it all
        if picture := messages.picture_link(alarm, settings):
            name, link = f"{name}: see the picture", picture
    else:
        label, text, fields = action.title() + who, step.text or "", []
        is_over = action is AlarmAction.CLEARED and alarm.clear_reason is ClearReason.RETURNED
        colour = _GREEN if is_over else _GREY
    headline = _prose(f"{label}: {alarm.summary}")
    attachment = {
        "fallback": headline,
        "color": colour,
        "title": name,
        **({"title_link": link} if link else {}),
        "text": _prose(text),
        "fields": fields,
        "mrkdwn_in": ["fields"],
    }
    return {"text": headline, "attachments": [attachment], "unfurl_links": False}


def _fields(alarm: AlarmRow) -> list[dict[str, Any]]:
    return [
        {
            "title": fact.title,
            "value": _code(fact.text) if fact.is_name else fact.text,
            "short": len(fact.text) <= _SHORT_FIELD,
        }
        for fact in messages.facts_of(alarm)
    ]


def _code(text: str) -> str:
    """In a code span nothing is markup, and an address can be copied as it is."""
    return f"`{' '.join(text.split()).translate(_IN_CODE)}`"


def _prose(text: str) -> str:
    """One line that mentions nobody, and holds no link, emphasis or emoji."""
    text = " ".join(text.split()).translate(_IN_PROSE)
    text = re.sub(r"(?<![^\W_])_|_(?![^\W_])", "＿", text)  # inside a word it is no emphasis
    return re.sub(r":(?=//|[\w+-]+:(?!\d\d\b))(?!\d\d:\d\d)", f":{_BREAK}", text)
