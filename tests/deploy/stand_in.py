"""A node that records what reaches it, and fails on request."""

import threading
from dataclasses import dataclass
from email.message import Message
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


@dataclass
class Seen:
    node: int
    target: str
    headers: Message
    size: int = 0


class StandIn(ThreadingHTTPServer):
    def __init__(self, port: int, seen: list[Seen]) -> None:
        super().__init__(("127.0.0.1", port), Handler)
        self.seen = seen
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()

    def stop(self) -> None:
        self.shutdown()
        self.server_close()


class Handler(BaseHTTPRequestHandler):
    server: StandIn

    def do_GET(self) -> None:
        seen = Seen(self.server.server_port, self.path, self.headers)
        if self.path != "/healthz":
            self.server.seen.append(seen)
        seen.size = len(self.rfile.read(int(self.headers.get("Content-Length", 0))))
        if self.path.startswith("/crash"):
            return
        self.send_response(503 if self.path in ("/readyz", "/outage") else 200)
        self.send_header("Location", self.path)
        self.send_header("Content-Length", "0")
        self.end_headers()

    do_POST = do_GET

    def log_message(self, format: str, *args: object) -> None:
        pass
