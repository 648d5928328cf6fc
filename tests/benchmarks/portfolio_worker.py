"""`loopwatch worker`, with a clock that stands at the end of the simulated history until the benchmark starts it."""

import mmap
import struct
import sys
import time
from pathlib import Path


def main():
    clock_file, history_ends, is_paced, *sys.argv[1:] = sys.argv[1:]
    with Path(clock_file).open("rb") as file:
        started = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    real, origin = time.time_ns, int(history_ends) * 10**6
    time.time_ns = lambda: origin + max(real() - struct.unpack("q", started)[0], 0)

    from monitor.cli.main import run
    from monitor.judging import pace

    if is_paced == "False":
        pace.SITES_A_MINUTE = sys.maxsize
    run()


if __name__ == "__main__":
    main()
