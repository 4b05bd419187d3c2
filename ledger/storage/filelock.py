"""The lock that all processes writing to one SQLite file share.

SQLite's own lock is not enough: before 3.51.3 a write and a checkpoint on two connections can lose a commit, and it
makes a waiter poll, so a bulk writer starves live calls.
"""

import fcntl
import os
from contextlib import ExitStack
from pathlib import Path

SUFFIXES = ("-lock", "-turn")


class FileLock:
    def __init__(self, database: Path) -> None:
        self._files = ExitStack()
        self._lock, self._turn = (self._open(f"{database}{suffix}") for suffix in SUFFIXES)

    def acquire(self) -> None:
        # Whoever waits holds the turn, so a writer that has just let go cannot take the lock straight back.
        fcntl.flock(self._turn, fcntl.LOCK_EX)
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX)
        finally:
            fcntl.flock(self._turn, fcntl.LOCK_UN)

    def release(self) -> None:
        fcntl.flock(self._lock, fcntl.LOCK_UN)

    def close(self) -> None:
        self._files.close()

    def _open(self, path: str) -> int:
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o600)
        self._files.callback(os.close, descriptor)
        return descriptor
