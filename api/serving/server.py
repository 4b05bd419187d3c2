"""Listen, serve, and stop cleanly."""

import asyncio
import gc
import logging
import os
import signal
import sys
from collections.abc import Callable, Sequence
from contextlib import AsyncExitStack, closing
from dataclasses import dataclass
from typing import Any

from aiohttp import web
from prometheus_client import start_http_server

from api.http.answers import error_answer
from api.http.dispatch import make_application
from api.http.ratelimit import Network, RateLimit
from api.http.route import Route
from api.routes.table import ROUTES
from api.serving.metrics import Metrics
from api.serving.service import Service
from api.wiring import open_ledger
from ledger import limits
from ledger.errors import Invalid, LedgerError
from ledger.faults import log, log_fault

_SHUTDOWN_SECONDS = 30
# No access log: paths and queries name people. Bodies are expanded by `bodies`, within their limits.
_CONNECTION: dict[str, Any] = {"access_log": None, "auto_decompress": False, "keepalive_timeout": 75}


@dataclass(frozen=True)
class Settings:
    location: str
    host: str = "127.0.0.1"
    port: int = 8080
    rate_limit: int = limits.PUBLIC_CALLS_A_SECOND
    trusted_proxies: Sequence[Network] = ()
    metrics_port: int | None = None
    more_routes: Sequence[Route] = ()


def serve(settings: Settings, on_ready: Callable[[str], None]) -> None:
    """Until SIGTERM or SIGINT. `on_ready` is given the server's URL."""
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s")
    log.setLevel(logging.INFO)
    with asyncio.Runner(loop_factory=_loop_factory()) as runner:
        runner.run(_serve(settings, on_ready))


async def _serve(settings: Settings, on_ready: Callable[[str], None]) -> None:
    loop, stop = asyncio.get_running_loop(), asyncio.Event()
    loop.set_exception_handler(_log_without_values)
    for number in (signal.SIGTERM, signal.SIGINT):
        loop.add_signal_handler(number, stop.set)
    async with AsyncExitStack() as stack:
        ledger = stack.enter_context(closing(open_ledger(settings.location)))
        metrics = Metrics(enabled=settings.metrics_port is not None)
        service = Service(ledger, settings.location, RateLimit(settings.rate_limit, settings.trusted_proxies), metrics)
        await stack.enter_async_context(service.running())
        runner = web.AppRunner(
            make_application(service, (*ROUTES, *settings.more_routes)), shutdown_timeout=_SHUTDOWN_SECONDS
        )
        await runner.setup()
        stack.push_async_callback(runner.cleanup)

        def connection() -> _Connection:
            assert runner.server is not None
            return _Connection(runner.server, loop=loop, **_CONNECTION)

        port = settings.port
        try:
            listener = await loop.create_server(connection, settings.host, port, backlog=1024)
            stack.callback(listener.close)
            if settings.metrics_port is not None:
                port = settings.metrics_port
                start_http_server(port, settings.host, metrics.registry)
        except OSError as error:
            cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
            raise Invalid(f"Cannot listen on {settings.host}, port {port}: {cause}.") from None

        _tune_the_interpreter()
        host = f"[{settings.host}]" if ":" in settings.host else settings.host
        on_ready(f"http://{host}:{listener.sockets[0].getsockname()[1]}")
        await stop.wait()
        service.is_stopping = True


class _Connection(web.RequestHandler):
    """aiohttp answers a broken request in plain text, and logs its bytes."""

    def handle_error(
        self, request: web.BaseRequest, status: int = 500, exc: BaseException | None = None, message: str | None = None
    ) -> web.StreamResponse:
        if status < 500:
            response = error_answer(Invalid("This is not valid HTTP, or a line of it is too long.", code="malformed"))
        else:
            self.log_exception("A request failed", exc_info=exc)
            response = error_answer(LedgerError("Something went wrong."))
        response.force_close()
        return response

    def log_exception(self, *args: Any, **kw: Any) -> None:
        if isinstance(kw.get("exc_info"), BaseException):
            log_fault("A connection failed", kw["exc_info"])


def _log_without_values(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
    if not isinstance(context.get("exception"), LedgerError | ConnectionError | None):
        log_fault("A task failed", context["exception"])


def _loop_factory() -> Callable[[], asyncio.AbstractEventLoop] | None:
    try:
        import uvloop
    except ImportError:
        return None
    return uvloop.new_event_loop


def _tune_the_interpreter() -> None:
    # The writer lets go of the GIL for every statement. Beside a slow read it would wait 5 ms each time to get it back.
    sys.setswitchinterval(0.0005)
    # The writer's cache is large and has no cycles, and walking it would pause every request.
    gc.freeze()
    gc.set_threshold(50_000, 20, 1_000)
