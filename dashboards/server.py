"""The web server: waitress, with limits that hold before a request's body is received."""

import copy
import socket
from typing import Any

from waitress.channel import HTTPChannel
from waitress.parser import HTTPRequestParser
from waitress.server import create_server

from dashboards.app import create_app
from dashboards.exposure import Exposure
from dashboards.gate import MAX_API_BYTES
from dashboards.sessions import was_logged_in
from dashboards.upload import UPLOAD_PATH
from monitor.service import Service, spool

MAX_HEADER_BYTES = 2**16


def web_server(service: Service, listener: socket.socket, exposure: Exposure) -> Any:
    """Its `run` answers until the process is interrupted."""
    application = create_app(service, exposure=exposure).server

    class Parser(HTTPRequestParser):
        path: str

        def parse_header(self, header_plus: bytes) -> None:
            # Waitress spools a whole body to disk before the gate sees it, so strangers get no room for an upload.
            super().parse_header(header_plus)
            cookies = self.headers.get("COOKIE", "")
            if self.path == UPLOAD_PATH and (exposure.is_private or was_logged_in(application, cookies)):
                self.adj = copy.copy(self.adj)
                self.adj.max_request_body_size = spool.MAX_UPLOAD_BYTES + 1

    class Channel(HTTPChannel):
        parser_class = Parser

    server: Any = create_server(
        application,
        sockets=[listener],
        threads=8,
        ident="Loopwatch",
        max_request_header_size=MAX_HEADER_BYTES,
        max_request_body_size=MAX_API_BYTES + 1,
        # The gate must see them to know that a request was relayed. It believes only a trusted proxy's.
        clear_untrusted_proxy_headers=False,
    )
    server.channel_class = Channel
    return server
