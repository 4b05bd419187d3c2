"""The server's assembly: listen, serve every route, and stop cleanly."""

import asyncio
import os
import signal
import socket
import threading
from collections.abc import Callable, Sequence
from contextlib import AsyncExitStack, closing
from dataclasses import dataclass
from typing import Any

from aiohttp import web
from prometheus_client import start_http_server

from api.http.bodies import Bodies
from api.http.connection import Connection
from api.http.dispatch import Dispatcher
from api.http.ratelimit import Network, RateLimit
from api.http.route import Route
from api.routes import table
from api.serving import process
from api.serving.deadlines import DEFAULT_DEADLINES, Deadlines
from api.serving.metrics import Metrics
from api.serving.service import Service
from api.vendors import table as vendors
from api.wiring import open_ledger
from ledger.base import limits
from ledger.base.errors import Invalid, LedgerError
from ledger.base.safe_logging import log, log_fault
from ledger.base.tuning import DEFAULT_TUNING, Tuning

ROUTES: tuple[Route, ...] = (*table.OWN_ROUTES, *vendors.ROUTES)

_UNREAD_ANSWER_SECONDS = 60


@dataclass(frozen=True, kw_only=True)
class Settings:
    location: str
    host: str = "127.0.0.1"
    port: int = 8080
    rate_limit: int = limits.PUBLIC_CALLS_A_SECOND
    trusted_proxies: Sequence[Network] = ()
    webhook_networks: Sequence[Network] = ()
    metrics_port: int | None = None
    dropped_kinds: frozenset[str] = frozenset()
    log_server_reads: bool = False
    more_routes: Sequence[Route] = ()
    deadlines: Deadlines = DEFAULT_DEADLINES
    tuning: Tuning = DEFAULT_TUNING


def serve(settings: Settings, on_ready: Callable[[str], None]) -> None:
    """Until SIGTERM or SIGINT. `on_ready` is given the server's URL."""
    process.prepare()
    # A thread that waits for a lock or a frozen database cannot be interrupted, and Python would wait for it for ever.
    last_resort = threading.Timer(settings.deadlines.shutdown, _give_up)
    last_resort.daemon = True
    try:
        with asyncio.Runner(loop_factory=_loop_factory()) as runner:
            runner.run(_serve(settings, on_ready, last_resort.start))
    finally:
        last_resort.cancel()


def _loop_factory() -> Callable[[], asyncio.AbstractEventLoop] | None:
    try:
        import uvloop
    except ImportError:
        return None
    return uvloop.new_event_loop


async def _serve(settings: Settings, on_ready: Callable[[str], None], on_stopping: Callable[[], None]) -> None:
    loop, stop, deadlines = asyncio.get_running_loop(), asyncio.Event(), settings.deadlines
    loop.set_exception_handler(_log_without_values)
    for number in (signal.SIGTERM, signal.SIGINT):
        loop.add_signal_handler(number, stop.set)
    async with AsyncExitStack() as stack:
        ledger = stack.enter_context(closing(open_ledger(settings.location, settings.tuning)))
        metrics = Metrics(enabled=settings.metrics_port is not None)
        service = Service(
            ledger,
            settings.location,
            metrics,
            deadlines,
            settings.dropped_kinds,
            webhook_networks=settings.webhook_networks,
            log_server_reads=settings.log_server_reads,
        )
        await stack.enter_async_context(service.running())
        bodies, rate_limit = Bodies(deadlines.body), RateLimit(settings.rate_limit, settings.trusted_proxies)
        dispatcher = Dispatcher(service, (*ROUTES, *settings.more_routes), bodies, rate_limit)
        # aiohttp waits this long twice.
        runner = web.ServerRunner(dispatcher.server(), shutdown_timeout=deadlines.last_answers / 2)
        await runner.setup()
        stack.push_async_callback(runner.cleanup)
        with closing(await _listen(settings, runner, metrics)) as listener:
            process.tune_the_interpreter()
            await service.intake.started()
            host = f"[{settings.host}]" if ":" in settings.host else settings.host
            on_ready(f"http://{host}:{listener.sockets[0].getsockname()[1]}")
            await stop.wait()
        on_stopping()
        service.is_stopping = True
        await bodies.let_arrive(deadlines.last_bodies)
        # aiohttp reads nothing once it is shutting down, so a body that is still on its way would never end.
        bodies.abandon()


async def _listen(settings: Settings, runner: web.ServerRunner, metrics: Metrics) -> asyncio.Server:
    loop, port = asyncio.get_running_loop(), settings.metrics_port

    def connection() -> Connection:
        assert runner.server is not None
        return Connection(runner.server, loop)

    try:
        if port is not None:
            start_http_server(port, settings.host, metrics.registry)
        port = settings.port
        listener = await loop.create_server(connection, settings.host, port, backlog=1024)
    except OSError as error:
        raise _cannot_listen(settings.host, port, error) from None
    # Connections inherit this. A client that never reads its answer would otherwise keep it in memory for ever.
    for listening in listener.sockets if hasattr(socket, "TCP_USER_TIMEOUT") else ():
        listening.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, _UNREAD_ANSWER_SECONDS * 1_000)
    return listener


def check_ports(settings: Settings) -> None:
    """Raise as `serve` would, if it could not listen."""

    async def try_each() -> None:
        for port in filter(None, (settings.metrics_port, settings.port)):
            try:
                (await asyncio.get_running_loop().create_server(asyncio.Protocol, settings.host, port)).close()
            except OSError as error:
                raise _cannot_listen(settings.host, port, error) from None

    asyncio.run(try_each())


def _cannot_listen(host: str, port: int | None, error: OSError) -> Invalid:
    cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
    return Invalid(f"Cannot listen on {host}, port {port}: {cause}.")


def _give_up() -> None:
    log.error("Stopping without waiting any longer for the database. Every call that was answered is stored.")
    os._exit(1)


def _log_without_values(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
    if not isinstance(context.get("exception"), LedgerError | ConnectionError | None):
        log_fault("A task failed", context["exception"])
