import os
import platform
import time


def cpu_seconds(work):
    started = time.process_time()
    work()
    return time.process_time() - started


def wall_seconds(work):
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def machine():
    return f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}"
