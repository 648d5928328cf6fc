"""Makes the requests that a browser makes for a page, and fails on any that shows a problem."""

import json
from concurrent.futures import ThreadPoolExecutor
from http.client import HTTPConnection

_DEAD_ENDS = (b"Nothing here by that name", b"cannot be shown", b"could not be shown", b"could not be updated")
_CONNECTIONS = 6
"""As many as a browser opens to one server."""


def request(port, path, body=None, content_type="application/json"):
    connection = HTTPConnection("127.0.0.1", port, timeout=120)
    try:
        connection.request("GET" if body is None else "POST", path, body, {"Content-Type": content_type})
        answer = connection.getresponse()
        content = answer.read()
    finally:
        connection.close()
    assert answer.status < 300, (path, answer.status, content[:300])
    return content


class Viewer:
    def __init__(self, port):
        self._port = port
        self._callbacks = json.loads(request(port, "/_dash-dependencies"))
        self._location, self._opened, self._props = {}, b"", None

    def open(self, address):
        """Returns the page's data as it was sent."""
        path, mark, query = address.partition("?")
        self._location = {"pathname": path, "search": mark + query}
        content = next(each for each in self._callbacks if each["output"] == "content.children")
        self._opened, self._props = self._call(content, {"location": self._location}), None
        return self._opened

    def refresh_seconds(self):
        """None for a page that does not refresh."""
        tick = self._components()[self._tick()]
        return None if tick.get("disabled") else tick["interval"] / 1000

    def refresh(self):
        """One tick: every live region and the navigation ask at once. Returns the bytes received."""
        props, ticks = self._components(), (self._tick(), "navigation-tick")
        due = [
            each
            for each in self._callbacks
            if any(source["id"] in ticks for source in each["inputs"])
            and all(target["id"] in props for target in _outputs(each))
        ]
        with ThreadPoolExecutor(_CONNECTIONS) as pool:
            answers = list(pool.map(lambda each: self._call(each, props), due))
        for answer in filter(None, answers):
            for name, changed in json.loads(answer).get("response", {}).items():
                props[name] |= changed
        return sum(map(len, answers))

    def press(self, button):
        props = self._components()
        props[button]["n_clicks"] = 1
        self._call(next(each for each in self._callbacks if each["inputs"][0]["id"] == button), props)

    def _tick(self):
        return next(name for name in self._components() if name.endswith("-tick"))

    def _components(self):
        if self._props is None:
            found = {"location": self._location, "navigation": {}}

            def note(node):
                if "id" in node:
                    found[node["id"] if isinstance(node["id"], str) else json.dumps(node["id"])] = node
                return node

            json.loads(self._opened, object_hook=note)
            self._props = found
        return self._props

    def _call(self, callback, props):
        given = {group: [_with_value(each, props) for each in callback[group]] for group in ("inputs", "state")}
        outputs = _outputs(callback) if callback["output"].startswith("..") else _outputs(callback)[0]
        body = {"output": callback["output"], "outputs": outputs, "changedPropIds": [], **given}
        answer = request(self._port, "/_dash-update-component", json.dumps(body))
        assert not any(words in answer for words in (*_DEAD_ENDS, b"That did not work")), (self._location, answer[:900])
        return answer


def _with_value(source, props):
    if not source["id"].startswith("{"):
        return source | {"value": props.get(source["id"], {}).get(source["property"])}
    kind = json.loads(source["id"])["type"]
    alike = [each for name, each in props.items() if name.startswith("{") and each["id"]["type"] == kind]
    return [source | {"id": each["id"], "value": each.get(source["property"])} for each in alike]


def _outputs(callback):
    pairs = (each.rsplit(".", 1) for each in callback["output"].strip(".").split("..."))
    return [{"id": name, "property": prop} for name, prop in pairs]
