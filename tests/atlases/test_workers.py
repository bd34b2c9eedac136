import subprocess
import sys

import psutil

HOLD_A_POOL = """
import os, time
from jaxmis.atlases.workers import drawing_pool

with drawing_pool() as pool:
    print(pool.submit(os.getpid).result(), flush=True)
    pool.submit(time.sleep, 600).result()
"""


def test_the_workers_end_when_their_parent_is_terminated():
    command = [sys.executable, "-c", HOLD_A_POOL]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as parent:
        worker = int(parent.stdout.readline())
        children = psutil.Process(parent.pid).children(recursive=True)
        assert worker in [child.pid for child in children]
        parent.terminate()
        try:
            parent.communicate(timeout=60)  # the workers share its output, which closes only when all have ended
        except subprocess.TimeoutExpired:
            for child in children:
                child.kill()
            raise
