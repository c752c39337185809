"""What the audit's tests share."""

import json
from unittest.mock import patch

from click.testing import CliRunner

from xpdr.commands import main


def audit(*arguments, **options):
    with patch("signal.signal"):
        return CliRunner().invoke(main, ["audit", *map(str, arguments)], catch_exceptions=False, **options)


def every(interval, word, start, end):
    return [(start + n * interval, word) for n in range(round((end - start) / interval) + 1)]


def fields(result):
    return {field["name"]: field for field in json.loads(result.stdout)["fields"]}


def losses(field):
    return [
        (loss["reason"], span["start"], span["end"]) for loss in field["losses"] for span in loss["spans"]
    ]


def on(channel, *rows):
    return [(time, channel, word) for each in rows for time, word in each]
