"""`init` and `serve`."""

from contextlib import closing

import click

from api.cli.command import Run, command
from api.cli.dropping import drop_identifier_option
from api.cli.networks import WEBHOOK_NETWORK, networks_option
from api.cli.terminal import progress, say, warn
from api.serving.webhooks.addresses import Network
from api.upgrade import needed_upgrade, upgrade
from api.wiring import create_ledger
from ledger.base import limits
from ledger.model.rules import PRESETS, parse_rules

PORT = click.IntRange(0, 65_535)
_MAY = {
    "public": "sends calls from browsers",
    "reader": "reads everything",
    "server": "sends calls and reads",
    "admin": "also changes rules, replays and erases",
}


@command("init", "init", "init --preset usercom --db postgresql://localhost/idledger", shows="nothing")
@click.option(
    "--preset",
    type=click.Choice(list(PRESETS)),
    default="default",
    help="Start with a vendor's rules, or with graph, which also links by phones and devices.",
)
def init(run: Run, preset: str) -> None:
    """Create the ledger, and show its first keys, once."""

    def for_people(made: dict[str, dict[str, str]]) -> None:
        say(f"Created the ledger, with the {preset} rules. To link by phones and devices: docs/guides/linking.md")
        say("Keep these keys: they cannot be shown again.")
        for role, key in made["keys"].items():
            say(f"  {role:<6}  {key:<51}  {_MAY[role]}")

    run.report({"keys": create_ledger(run.location, parse_rules({"preset": preset}))}, for_people)


@command("serve", "serve", "serve --host 0.0.0.0 --trusted-proxy 10.0.0.0/8 --metrics-port 9100", shows="nothing")
@click.option("--host", default="127.0.0.1", show_default=True, help="The address to listen on.")
@click.option("--port", type=PORT, default=8080, show_default=True, help="0 takes any free port.")
@click.option(
    "--rate-limit",
    type=click.IntRange(0),
    default=limits.PUBLIC_CALLS_A_SECOND,
    show_default=True,
    help="Public calls a second from one address, with bursts of ten times that. 0 turns it off.",
)
@networks_option("--trusted-proxy", "Believe X-Forwarded-For from this network.")
@WEBHOOK_NETWORK
@click.option("--metrics-port", type=PORT, help="Serve Prometheus metrics on this port of the same host.")
@click.option("--log-server-reads", is_flag=True, help="Record the reads of server keys in the access log too.")
@drop_identifier_option
def serve(
    run: Run,
    host: str,
    port: int,
    rate_limit: int,
    trusted_proxy: list[Network],
    webhook_network: list[Network],
    metrics_port: int | None,
    log_server_reads: bool,
    dropped_kinds: frozenset[str],
) -> None:
    """Serve the HTTP API, the console and ledger.js, until SIGTERM or Ctrl-C."""
    # Imported here: aiohttp would double the start-up time of every other command.
    from api import server

    def on_ready(url: str) -> None:
        run.report({"url": url}, lambda _: say(f"Serving on {url}"))

    settings = server.Settings(
        location=run.location,
        host=host,
        port=port,
        rate_limit=rate_limit,
        trusted_proxies=trusted_proxy,
        webhook_networks=webhook_network,
        metrics_port=metrics_port,
        dropped_kinds=dropped_kinds,
        log_server_reads=log_server_reads,
        deadlines=run.deadlines,
        tuning=run.tuning,
    )
    with closing(run.ledger) as ledger:
        if needed_upgrade(ledger).is_needed:
            # If the old server still has the port, an upgrade would stop it and leave none.
            server.check_ports(settings)
            upgrade(ledger, warn, progress)
    server.serve(settings, on_ready)


COMMANDS = (init, serve)
