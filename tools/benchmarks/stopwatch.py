"""Run Python, and print its status, time, peak memory and output as JSON.

A child's peak memory counts from its parent's size, so the parent must be a small process like this one.
"""

import contextlib
import json
import os
import pty
import subprocess
import sys
import time

MAXRSS_MB = (1 if sys.platform == "darwin" else 1024) / 1e6  # the unit of ru_maxrss


def main(live: str, *arguments: str) -> None:
    """Run Python with the arguments, in a terminal if `live` is "True", and print what it cost."""
    reader, writer = pty.openpty() if live == "True" else os.pipe()
    screen = {"TERM": "xterm-256color", "COLUMNS": "160", "LINES": "50"}
    started_s = time.perf_counter()
    chunks = []
    child = subprocess.Popen(
        [sys.executable, *arguments], stdout=writer, stderr=writer, env=os.environ | screen
    )
    os.close(writer)
    with contextlib.suppress(OSError):  # that is how a terminal ends
        while chunk := os.read(reader, 65536):
            chunks.append(chunk)
    _, status, usage = os.wait4(child.pid, 0)
    wall_s = time.perf_counter() - started_s
    child.returncode = os.waitstatus_to_exitcode(status)
    peak_mb = usage.ru_maxrss * MAXRSS_MB
    print(json.dumps([child.returncode, wall_s, peak_mb, b"".join(chunks).decode(errors="replace")]))


if __name__ == "__main__":
    main(*sys.argv[1:])
