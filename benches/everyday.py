#!/usr/bin/env python3
"""The everyday jobs that no common program does: everyday.py JOB FOLDER"""

import os
import random
import sys
import time
from concurrent.futures import ProcessPoolExecutor


def random_io(folder: str) -> None:
    """50,000 transfers of 4 KiB on one descriptor of the file `big`; one in four is a write."""
    chance, block = random.Random(1), os.urandom(4096)
    descriptor = os.open(f"{folder}/big", os.O_RDWR)
    for turn in range(50_000):
        offset = chance.randrange(32_768) * 4096
        if turn % 4:
            os.pread(descriptor, 4096, offset)
        else:
            os.pwrite(descriptor, block, offset)
    os.close(descriptor)


def sync_files(prefix: str) -> None:
    for number in range(100):
        with open(f"{prefix}-{number}", "wb", buffering=0) as file:
            file.write(bytes(4096))
            os.fsync(file.fileno())


def many_syncs(folder: str) -> None:
    """Eight programs each create and sync 100 files."""
    with ProcessPoolExecutor(8) as pool:
        list(pool.map(sync_files, [f"{folder}/{number}" for number in range(8)]))


def latency(folder: str) -> None:
    """Prints the 99th percentile, in ms, of opening and reading the cached file `small` for 10 s."""
    times: list[float] = []
    end = time.monotonic() + 10
    while (start := time.monotonic()) < end:
        with open(f"{folder}/small", "rb") as file:
            file.read()
        times.append(time.monotonic() - start)
        time.sleep(0.005)
    print(f"{sorted(times)[len(times) * 99 // 100] * 1000:.2f}")


{"random_io": random_io, "many_syncs": many_syncs, "latency": latency}[sys.argv[1]](sys.argv[2])
