"""Floods the service of a throwaway host, as whichever user runs it, until its standard input ends.

    flood.py SOCKET hang-up            connects and closes in a loop
    flood.py SOCKET queue REQUEST      keeps as many copies of the request in the file REQUEST queued as it can
"""

import collections
import contextlib
import os
import socket
import sys
import threading
from pathlib import Path

MOST_QUEUED = 900


def end_with_input() -> None:
    sys.stdin.read()
    os._exit(0)


def main() -> None:
    request = Path(sys.argv[3]).read_bytes() if sys.argv[2] == "queue" else b""
    held: collections.deque[socket.socket] = collections.deque()
    threading.Thread(target=end_with_input).start()
    print("flooding", flush=True)
    while True:
        held.append(connection := socket.socket(socket.AF_UNIX))
        with contextlib.suppress(OSError):
            connection.connect(sys.argv[1])
            if request:
                connection.send(request)
        if len(held) > (MOST_QUEUED if request else 0):
            held.popleft().close()


main()
