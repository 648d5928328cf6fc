"""The HTTP API under /api/v1. docs/api.md describes it."""

from flask import Blueprint, Flask, Response, jsonify
from werkzeug.exceptions import HTTPException

from dashboards.access import NotFoundError
from dashboards.api.push import add_push
from monitor.errors import InputError
from monitor.service import Service
from monitor.store import StoreError


def _refusal(error: Exception) -> tuple[Response, int]:
    if isinstance(error, HTTPException):
        return jsonify(error=error.description), error.code or 500
    if isinstance(error, StoreError):
        return jsonify(error="The database is not available. Nothing was stored; send it again later."), 503
    return jsonify(error=str(error)), 404 if isinstance(error, NotFoundError) else 400


def add_api(server: Flask, service: Service) -> None:
    api = Blueprint("api", __name__, url_prefix="/api/v1")
    add_push(api, service)
    for kind in (InputError, HTTPException):
        api.register_error_handler(kind, _refusal)
    server.register_blueprint(api)
