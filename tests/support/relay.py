"""A loopback proxy in front of PostgreSQL that can cut a connection on either side of a COMMIT."""

import select
import socket
import socketserver
import threading
from contextlib import suppress


class Relay(socketserver.ThreadingTCPServer):
    daemon_threads = True

    def __init__(self, upstream_port):
        super().__init__(("127.0.0.1", 0), _Line)
        self.upstream_port, self.port = upstream_port, self.server_address[1]
        self.cut = None
        """Set to "before" or "after", to cut the next connection that commits."""
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class _Line(socketserver.BaseRequestHandler):
    def handle(self):
        client = self.request
        with suppress(OSError), socket.create_connection(("127.0.0.1", self.server.upstream_port)) as database:
            while True:
                source = select.select([client, database], [], [])[0][0]
                if not (data := source.recv(1 << 16)):
                    return
                if source is client and data.endswith(b"COMMIT\0") and self.server.cut:
                    when, self.server.cut = self.server.cut, None
                    if when == "after":
                        database.sendall(data)
                        database.recv(1 << 16)
                    return
                (database if source is client else client).sendall(data)
