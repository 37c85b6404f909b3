"""Stands in for crooked.socket: it listens, and becomes the service when the first connection comes.

It runs inside the throwaway host. It prints its pid and returns as soon as the socket is there.
"""

import contextlib
import os
import select
import socket

PATH = "/run/crooked/socket"

os.makedirs(os.path.dirname(PATH), exist_ok=True)
with contextlib.suppress(FileNotFoundError):
    os.unlink(PATH)
listener = socket.socket(socket.AF_UNIX)
listener.bind(PATH)
os.chmod(PATH, 0o666)
listener.listen()
if pid := os.fork():
    print(pid)
else:
    for output in (1, 2):
        os.dup2(os.open(os.devnull, os.O_WRONLY), output)
    os.dup2(listener.fileno(), 3)
    os.set_inheritable(3, True)
    select.select([3], [], [])
    os.execve("/usr/libexec/crooked/crookedd", ["crookedd"], {"LISTEN_FDS": "1", "LISTEN_PID": str(os.getpid())})
