"""With this folder on PYTHONPATH, each Python refuses to look up or reach any host, and notes the attempt."""

import gc
import os
import sys


def refuse_connections(event, arguments):
    if event in ("socket.getaddrinfo", "socket.gethostbyname"):
        address = arguments[:2]
    elif event in ("socket.connect", "socket.sendto") and isinstance(arguments[1], tuple):
        address = arguments[1][:2]
    else:
        return
    place = ":".join(map(str, address))
    if place != os.environ["OFFLINE_EXCEPT"]:
        with open(os.environ["OFFLINE_ATTEMPTS"], "a") as attempts:  # noqa: PTH123
            print(place, file=attempts)
        raise OSError(f"This test allows no connection to {place}.")


sys.addaudithook(refuse_connections)
# Snakemake and its jobs are faster with fewer collections, and the tests' runs are small enough to afford the memory.
gc.set_threshold(20_000)
