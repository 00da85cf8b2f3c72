"""Lets a Windows program under Wine run a Linux command, and get its output and status.

Wine starts such a command but cannot wait for it, so both come back through files.
"""

import _winapi
import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

SCRIPT = '"$@" >"$0/output" 2>&1; echo $? >"$0/draft"; mv "$0/draft" "$0/status"'


def for_linux(word: str) -> str:
    return re.sub(r"[Zz]:(?=/)", "", word.replace("\\", "/"))


with tempfile.TemporaryDirectory(dir=os.getcwd()) as folder:
    line = subprocess.list2cmdline(
        ["/bin/sh", "-c", SCRIPT, *map(for_linux, [folder, *sys.argv[1:]])]
    )
    # Popen would fail on finding that it has no handle on the process.
    _winapi.CreateProcess(None, line, None, None, False, 0, None, None, subprocess.STARTUPINFO())
    status, deadline = Path(folder, "status"), time.monotonic() + 600
    while not status.exists() and time.monotonic() < deadline:
        time.sleep(0.02)
    sys.stdout.buffer.write(Path(folder, "output").read_bytes())
    sys.exit(int(status.read_text()))
