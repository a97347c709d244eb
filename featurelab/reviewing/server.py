"""Serving the page on this machine alone, until the scorer stops it."""

import os
import secrets
import socket
import sys
import threading
import webbrowser
from collections.abc import Callable
from contextlib import suppress

import uvicorn

from featurelab.errors import FeaturelabError
from featurelab.reviewing.app import create_app
from featurelab.reviewing.desk import Desk

_LOOPBACK = "127.0.0.1"


def listen(port: int) -> socket.socket:
    """Port 0 is any that is free."""
    try:
        listener = socket.create_server((_LOOPBACK, port))
    except OSError as error:
        raise FeaturelabError(
            f"port {port} cannot be used ({os.strerror(error.errno or 0)}). "
            "Give another with --port, or leave that out."
        ) from error
    # Connections inherit it. Otherwise each reply's body waits 40 ms behind its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def serve(
    desk: Desk, listener: socket.socket, announce: Callable[[str], None], *, browser: bool
) -> None:
    """`announce` is given the page's address. Ctrl-C is the ordinary way to end."""
    token = secrets.token_urlsafe(24)
    address = f"http://{_LOOPBACK}:{listener.getsockname()[1]}/{token}/"
    config = uvicorn.Config(
        create_app(desk, token),
        log_config=None,
        access_log=False,
        lifespan="off",
        ws="none",
        proxy_headers=False,
        server_header=False,
        timeout_graceful_shutdown=3,
    )
    with suppress(KeyboardInterrupt):
        announce(address)
        if browser and _has_a_screen():
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        uvicorn.Server(config).run([listener])


def _has_a_screen() -> bool:
    """Without one, Python would start a text browser in the terminal."""
    variables = ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER")
    return sys.platform != "linux" or any(map(os.environ.get, variables))
