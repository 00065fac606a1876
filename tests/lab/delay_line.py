"""A long link: passes each frame between two tap devices after a delay.

Not every kernel has netem. Arguments: the two open descriptors, and the delay in seconds.
"""

import os
import select
import sys
import time
from collections import deque
from contextlib import suppress

if __name__ == "__main__":
    one, other, delay = int(sys.argv[1]), int(sys.argv[2]), float(sys.argv[3])
    on_the_way = deque()
    while True:
        wait = max(on_the_way[0][0] - time.monotonic(), 0) if on_the_way else None
        for source in select.select([one, other, 0], [], [], wait)[0]:
            if source == 0:  # the test has ended, however it did
                sys.exit()
            frame = os.read(source, 65_536)
            on_the_way.append((time.monotonic() + delay, one + other - source, frame))
        while on_the_way and on_the_way[0][0] <= time.monotonic():
            with suppress(OSError):
                os.write(*on_the_way.popleft()[1:])
