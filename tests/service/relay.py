"""A relay on loopback between a part of the service and its server. It can lose a reply, and speak TLS."""

import select
import socket
import threading
from contextlib import suppress


class Relay:
    def __init__(self, port, tls=None):
        self._target, self._tls = port, tls
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        self.lose_reply_to = None  # the first request that holds these bytes is served, and its connection cut
        self.lost = 0

    def __enter__(self):
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *_):
        with suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                threading.Thread(target=self._serve, args=[self._listener.accept()[0]], daemon=True).start()

    def _serve(self, near):
        with suppress(OSError), near, socket.create_connection(("127.0.0.1", self._target)) as far:
            near = self._tls.wrap_socket(near, server_side=True) if self._tls else near
            with near:
                self._pass_on(near, far)

    def _pass_on(self, near, far):
        doomed = False
        while True:
            for source in select.select([near, far], [], [])[0]:
                if not (data := source.recv(1 << 20)):
                    return
                if source is far and doomed:
                    self.lost += 1
                    return
                if source is near and self.lose_reply_to and self.lose_reply_to in data:
                    doomed, self.lose_reply_to = True, None
                (far if source is near else near).sendall(data)
