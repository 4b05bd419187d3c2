"""A real nginx that ends TLS in front of a server, configured by a block of the manual."""

import http.client
import os
import socket
import ssl
import subprocess
from contextlib import contextmanager

from tests.support.daemons import running
from tests.support.manual import examples, substituted
from tests.support.programs import free_port, program
from tests.support.site import Server

HOST = "id.localhost"
PREFIXES = "", "/identity"
"""Of the manual's blocks, in their order."""


class Proxied(Server):
    """The server as a client outside reaches it."""

    def __init__(self, server, port, prefix, certificate, address="127.0.0.2"):
        self.site, self.keys, self.port, self.prefix = server.site, server.keys, port, prefix
        self.certificate, self.address = certificate, address
        self.url = f"https://{HOST}:{port}{prefix}"

    def seen_from(self, address):
        return Proxied(self, self.port, self.prefix, self.certificate, address)

    def connect(self):
        line = socket.create_connection(("127.0.0.1", self.port), 120, (self.address, 0))
        connection = http.client.HTTPConnection(HOST, self.port)
        connection.sock = ssl.create_default_context(cafile=self.certificate).wrap_socket(line, server_hostname=HOST)
        return connection


@contextmanager
def behind_nginx(server, prefix, folder):
    nginx, port = program("nginx"), free_port()
    certificate, key = _certificate(folder)
    block = substituted(
        examples("reference/operations.md", "nginx")[PREFIXES.index(prefix)],
        {
            "127.0.0.1:8080": f"127.0.0.1:{server.port}",
            "listen 443": f"listen 127.0.0.1:{port}",
            "/etc/ssl/id.example.com.pem": certificate,
            "/etc/ssl/id.example.com.key": key,
            "id.example.com": HOST,
        },
    )
    # Root's workers would otherwise be nobody, who cannot enter the folder.
    user = "user root;" if os.geteuid() == 0 else ""
    spools = "".join(f"{kind}_temp_path {folder};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
    # As on most machines, another site is the port's default.
    other = f"server {{ listen 127.0.0.1:{port} ssl; access_log off; ssl_reject_handshake on; }}"
    config = folder / "nginx.conf"
    config.write_text(f"daemon off; {user} pid {folder}/nginx.pid; events {{}} http {{ {spools} {other}\n{block} }}")
    with running([nginx, "-p", folder, "-c", config, "-e", "stderr"], port, folder / "nginx.log"):
        yield Proxied(server, port, prefix, certificate)


def _certificate(folder):
    certificate, key = folder / "certificate.pem", folder / "key.pem"
    kind = "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1", "-nodes", "-days", "2"
    names = "-subj", f"/CN={HOST}", "-addext", f"subjectAltName=DNS:{HOST}"
    command = [program("openssl"), "req", *kind, *names, "-out", certificate, "-keyout", key]
    subprocess.run(command, check=True, capture_output=True)
    return certificate, key
