"""A run that has ended, as JSON that can be read without the site file or any reading."""

import json

from pydantic import TypeAdapter

from monitor.commission.views import RunView
from monitor.errors import InputError

FORMAT = 1
_VIEW = TypeAdapter(RunView)


def freeze(view: RunView) -> str:
    return json.dumps({"format": FORMAT, "view": json.loads(_VIEW.dump_json(view))})


def thaw(text: str) -> RunView:
    stored = json.loads(text)
    if stored["format"] > FORMAT:
        raise InputError("This run was stored by a newer version of Loopwatch. Upgrade Loopwatch to read it.")
    return _VIEW.validate_python(stored["view"])
