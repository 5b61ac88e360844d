"""Servers that only collect what they are sent."""

import email
import email.policy
import threading
from collections import defaultdict, namedtuple
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from aiosmtpd.controller import Controller

from tests.support.peers.process import Peer, free_port

Request = namedtuple("Request", "path headers body")


class HttpReceiver(Peer):
    """Answers each request with `status`, and keeps the latest thousand in `requests`."""

    def __init__(self, port=None):
        self.port = port or free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.requests = []
        self.status = 200
        self._server = None

    def answer(self, request):
        return self.status, {}, b""

    def start(self):
        receiver = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                request = Request(
                    self.path, self.headers, self.rfile.read(int(self.headers.get("Content-Length", 0)))
                )
                receiver.requests.append(request)
                del receiver.requests[:-1000]
                status, headers, body = receiver.answer(request)
                self.send_response(status)
                for name, value in {**headers, "Content-Length": len(body)}.items():
                    self.send_header(name, value)
                self.end_headers()
                self.wfile.write(body)

            def do_GET(self):
                self.do_POST()

            do_DELETE = do_GET

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", self.port), Handler)
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def kill(self):
        if self._server:
            self._server.shutdown()
            self._server.server_close()
            self._server = None


class SmtpReceiver(Peer):
    """Keeps each mail in `messages`. `url` is the Apprise URL that reaches it.

    It refuses the addresses in `unknown`, and keeps each mail under those that it took in `mailboxes`.
    """

    def __init__(self, port=None):
        self.port = port or free_port()
        self.url = f"mailto://127.0.0.1:{self.port}?from=hxtwin@example.com&to=shift@example.com"
        self.messages = []
        self.unknown = set()
        self.mailboxes = defaultdict(list)
        self._controller = None

    async def handle_RCPT(self, _server, _session, envelope, address, _options):
        if address in self.unknown:
            return "550 No such user"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, _server, _session, envelope):
        self.messages.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        for address in envelope.rcpt_tos:
            self.mailboxes[address].append(self.messages[-1])
        return "250 OK"

    def start(self):
        self._controller = Controller(
            self, hostname="127.0.0.1", port=self.port, server_hostname="localhost", ready_timeout=60
        )
        self._controller.start()
        return self

    def kill(self):
        if self._controller:
            self._controller.stop()
            self._controller = None
