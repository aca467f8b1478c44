"""Stand-ins on loopback: a proxy that makes moto answer like other S3 servers, and an SFTP server."""

import asyncio
import http.client
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


@contextmanager
def s3_proxy(options, fault):
    """Yield fsspec's options for a proxy. ``fault(request)`` may change its headers, or give a status and a code."""

    class Proxy(BaseHTTPRequestHandler):
        protocol_version = "HTTP/1.1"

        def forward(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            if refusal := fault(self):
                status, headers, content = (
                    refusal[0],
                    [],
                    f"<Error><Code>{refusal[1]}</Code><Message>{refusal[1]}</Message></Error>".encode(),
                )
            else:
                upstream = http.client.HTTPConnection(options["endpoint_url"].removeprefix("http://"))
                upstream.request(
                    self.command,
                    self.path,
                    body,
                    {key: value for key, value in self.headers.items() if key != "Expect"},
                )
                reply = upstream.getresponse()
                status, headers, content = reply.status, reply.getheaders(), reply.read()
            self.send_response_only(status)
            for key, value in ({"Content-Length": len(content)} | dict(headers)).items():
                self.send_header(key, value)
            self.end_headers()
            self.wfile.write(b"" if self.command == "HEAD" else content)

        do_GET = do_PUT = do_POST = do_HEAD = do_DELETE = forward  # noqa: N815

    with ThreadingHTTPServer(("127.0.0.1", 0), Proxy) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield options | {
            "endpoint_url": f"http://127.0.0.1:{server.server_port}",
            "config_kwargs": {"retries": {"max_attempts": 0}},
        }
        server.shutdown()


@contextmanager
def sftp_server(root, connected=lambda _: None):
    """Yield the URL of a server for a folder, with its login. ``connected`` is given each new connection."""
    import asyncssh

    class Login(asyncssh.SSHServer):
        def connection_made(self, connection):
            connected(connection)

        def password_auth_supported(self):
            return True

        def validate_password(self, user, password):
            return (user, password) == ("quant", "dummy-password")

    async def start():
        keys, files = (
            [asyncssh.generate_private_key("ssh-ed25519")],
            lambda channel: asyncssh.SFTPServer(channel, bytes(root)),
        )
        return await asyncssh.listen("127.0.0.1", 0, server_factory=Login, server_host_keys=keys, sftp_factory=files)

    threading.Thread(target=(loop := asyncio.new_event_loop()).run_forever, daemon=True).start()
    server = asyncio.run_coroutine_threadsafe(start(), loop).result()
    yield f"sftp://quant:dummy-password@127.0.0.1:{server.get_port()}"
    loop.call_soon_threadsafe(server.close)
