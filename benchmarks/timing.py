"""What the benchmarks share."""

import platform
import time
from collections.abc import Callable
from pathlib import Path


def best_seconds(work: Callable[[], object], repeats: int = 7) -> float:
    """After one call that compiles and warms caches."""
    work()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def machine() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(": ")[2] for line in lines if line.startswith("model name")]
    return f"{names[0] if names else platform.machine()}, Python {platform.python_version()}"
