"""POST /api/v1/sites/{site}/readings"""

from flask import Blueprint, Response, jsonify, request
from werkzeug.exceptions import RequestEntityTooLarge, UnsupportedMediaType

from dashboards import access
from monitor.service import Service, pushing

MAX_BATCH_BYTES = 16 * 2**20
# A web page elsewhere cannot make a browser send either type without asking this server first.
_READERS = {"application/json": pushing.from_json, "text/csv": pushing.from_csv}


def add_push(api: Blueprint, service: Service) -> None:
    @api.post("/sites/<path:site_id>/readings")
    def push_readings(site_id: str) -> Response:
        site = access.admit(service, "operator", "").site(site_id)
        if request.mimetype not in _READERS:
            raise UnsupportedMediaType(f"Send the batch with the Content-Type {' or '.join(_READERS)}.")
        body = request.stream.read(MAX_BATCH_BYTES + 1)
        if len(body) > MAX_BATCH_BYTES:
            raise RequestEntityTooLarge(f"A batch may hold {MAX_BATCH_BYTES // 2**20} MiB at most. Send it in parts.")
        pushed = site.change(pushing.push, body, _READERS[request.mimetype])
        counts = pushed.counts
        return jsonify(stored=counts.stored, unchanged=counts.unchanged, replaced=counts.replaced, notes=pushed.remarks)
