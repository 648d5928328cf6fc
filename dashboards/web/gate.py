"""Runs before every route, also one added later: it identifies the caller, or refuses the request."""

import logging
import os
import secrets
from contextlib import ExitStack

from flask import Flask, Response, g, jsonify, make_response, redirect, request
from werkzeug import exceptions
from werkzeug.wrappers import Response as AnyResponse

from dashboards.web import sessions
from dashboards.web.access import Caller
from dashboards.web.addresses import address
from dashboards.web.exposure import Exposure
from dashboards.web.login import LOGIN_PATH, NEEDS_ACCOUNT, message_page
from dashboards.web.status import METRICS_PATH
from dashboards.web.upload import UPLOAD_PATH
from monitor.accounts import actions
from monitor.context import Context
from monitor.ingest import spool
from monitor.store import StoreError, audit

logger = logging.getLogger(__name__)

PUBLIC_ENDPOINTS = frozenset({"health", "login", "_dash_assets.static"})
# Engineering judgement.
MAX_PUBLIC_BYTES = 2**14
MAX_PAGE_BYTES = 8 * 2**20
MAX_API_BYTES = 32 * 2**20
_READ_METHODS = ("GET", "HEAD", "OPTIONS")


def add_gate(server: Flask, context: Context, exposure: Exposure) -> None:
    def gate() -> AnyResponse | None:
        try:
            _check_host_and_origin(exposure)
            _limit_size()
            if request.endpoint not in PUBLIC_ENDPOINTS:
                g.caller = _identify(context, exposure)
        except exceptions.HTTPException as error:
            return _refusal(error)
        except StoreError as error:
            return _database_unavailable(error)
        # Who may see what was asked of the primary, and so is its own health.
        if request.endpoint not in PUBLIC_ENDPOINTS and request.path != METRICS_PATH:
            g.reading = ExitStack()
            g.reading.enter_context(context.store.database.using_replica())
        return None

    server.before_request_funcs.setdefault(None, []).insert(0, gate)
    server.teardown_request(lambda _: g.pop("reading", ExitStack()).close())
    server.register_error_handler(StoreError, _database_unavailable)
    server.wsgi_app = exposure.behind_proxies(server.wsgi_app)  # type: ignore[method-assign, assignment]


def _is_api() -> bool:
    return request.path.startswith("/api/") or request.path == METRICS_PATH


def _check_host_and_origin(exposure: Exposure) -> None:
    if not exposure.accepts_host(request):
        raise exceptions.BadRequest(
            "Loopwatch does not answer to this host name. If it should, start it with --allow-host NAME."
        )
    if not exposure.accepts_origin(request):
        raise exceptions.Forbidden(
            "This request came from another site's page. Behind a proxy, start with --allow-host NAME."
        )


def _limit_size() -> None:
    if request.endpoint in PUBLIC_ENDPOINTS:
        limit = MAX_PUBLIC_BYTES
    elif request.path == UPLOAD_PATH:
        limit = spool.MAX_UPLOAD_BYTES
    else:
        limit = MAX_API_BYTES if _is_api() else MAX_PAGE_BYTES
    request.max_content_length = limit
    if (request.content_length or 0) > limit:
        raise exceptions.RequestEntityTooLarge(
            spool.TOO_LARGE if request.path == UPLOAD_PATH else "The request is too large."
        )


def _identify(context: Context, exposure: Exposure) -> Caller:
    given = request.authorization
    if _is_api() and given is not None and given.type == "bearer":
        if request.path == METRICS_PATH and _is_metrics_token(given.token or ""):
            return Caller("metrics", "viewer", None, "read")
        return _token_holder(context, given.token or "")
    if account := sessions.logged_in_account():
        if request.method not in _READ_METHODS and not sessions.has_csrf_token():
            raise exceptions.Forbidden("The request lacks this session's CSRF token. Reload the page and try again.")
        return Caller(account.name, account.role, account.sites, logged_in=True)
    if actions.any_account(context.store):
        raise exceptions.Unauthorized(
            "Send an API token as “Authorization: Bearer TOKEN”." if _is_api() else "Log in first."
        )
    if not exposure.is_local(request):
        raise exceptions.Unauthorized(f"{NEEDS_ACCOUNT} {actions.FIRST_ACCOUNT}")
    return Caller(audit.local_user(), "admin", None)


def _is_metrics_token(secret: str) -> bool:
    """It needs no database, so that a scrape can tell that the database is away."""
    wanted = os.environ.get("LOOPWATCH_METRICS_TOKEN", "").encode(errors="replace")
    return bool(wanted) and secrets.compare_digest(secret.encode(errors="replace"), wanted)


def _token_holder(context: Context, secret: str) -> Caller:
    token = actions.valid_token(context.store, secret)
    if token is None:
        raise exceptions.Unauthorized("The token is unknown, or has been revoked.")
    caller = Caller(
        actions.TOKEN_USER + token.name, "operator" if token.scope == "push" else "viewer", (token.site,), token.scope
    )
    caller.require_scope("read" if request.method in _READ_METHODS else "push")
    return caller


def _database_unavailable(error: StoreError) -> AnyResponse:
    logger.warning("A request was turned away: %s", error)
    return _refusal(
        exceptions.ServiceUnavailable("The database is not available. Nothing was stored; try again later.")
    )


def _refusal(error: exceptions.HTTPException) -> AnyResponse:
    status = error.code or 500
    response: Response
    if (
        _is_api()
        or request.path.startswith("/_")
        or (request.method not in _READ_METHODS and request.path != LOGIN_PATH)
    ):
        response = make_response(jsonify(error=error.description), status)
        if status == 401:
            response.headers["WWW-Authenticate"] = "Bearer"
        return response
    if status == 401:
        wanted = request.full_path.removesuffix("?")
        return redirect(address(LOGIN_PATH, next=None if wanted == "/" else wanted))
    return message_page("Loopwatch cannot answer this", error.description or "", status)
