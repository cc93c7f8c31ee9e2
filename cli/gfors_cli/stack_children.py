"""Child processes that are started again when they die, and that never outlive this one."""

import os
import signal
import subprocess
import time
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import structlog

# Waits for the end of a pipe that only the supervisor holds open, then kills its process group: all the children and
# theirs. So they go even if the supervisor gets SIGKILL, and on any POSIX system.
_GUARD = ("/bin/sh", "-c", "trap '' HUP INT TERM; read _; kill -s KILL 0")
_BAD_SETTINGS = 2
_STEADY_SECONDS = 10  # A child that lasted this long is started again at once.
_LONGEST_PAUSE = 5.0
_STOP_SECONDS = 6  # A worker takes at most 5.


@dataclass
class Child:
    name: str
    command: Sequence[str]
    env: Mapping[str, str] = field(default_factory=dict)
    folder: Path | None = None
    descriptors: tuple[int, ...] = ()
    process: subprocess.Popen[bytes] | None = None
    starts: int = 0
    started_at: float = 0.0
    pause: float = 0.0
    due: float = 0.0


class Supervisor:
    def __init__(self) -> None:
        self._children: list[Child] = []
        self._log = structlog.get_logger()
        self.add(Child("guard", _GUARD))

    def add(self, child: Child) -> None:
        self._start(child)
        self._children.append(child)

    def tend(self) -> bool:
        """Start again what has died. False if a child refused its settings at its first start, and has said why."""
        for child in self._children:
            if child.process and (code := child.process.poll()) is not None:
                if code == _BAD_SETTINGS and child.starts == 1:
                    return False
                self._note_death(child, code)
            if child.process is None and time.monotonic() >= child.due:
                self._start(child)
        return True

    def stop(self) -> None:
        """Valkey goes last, so that the workers can hand their jobs back."""
        _terminate(child for child in self._children if child.name not in ("guard", "valkey"))
        _terminate(child for child in self._children if child.name == "valkey")
        if group := self._group():
            os.killpg(group, signal.SIGKILL)
        for child in self._children:
            if child.process:
                child.process.wait()

    def _start(self, child: Child) -> None:
        child.process = subprocess.Popen(
            child.command,
            stdin=subprocess.PIPE if child.name == "guard" else subprocess.DEVNULL,
            env={**os.environ, **child.env},
            cwd=child.folder,
            pass_fds=child.descriptors,
            process_group=self._group(),
        )
        child.starts += 1
        child.started_at = time.monotonic()

    def _note_death(self, child: Child, code: int) -> None:
        steady = time.monotonic() - child.started_at > _STEADY_SECONDS
        child.pause = 0.0 if steady else min(2 * child.pause + 0.1, _LONGEST_PAUSE)
        child.process, child.due = None, time.monotonic() + child.pause
        self._log.warning("child died; restarting it", child=child.name, exit_code=code)

    def _group(self) -> int:
        """The children's process group, or 0 for a new one if none of them is left."""
        for child in self._children:
            if child.process and child.process.returncode is None:
                with suppress(ProcessLookupError):
                    return os.getpgid(child.process.pid)
        return 0


def _terminate(children: Iterable[Child]) -> None:
    processes = [child.process for child in children if child.process]
    for process in processes:
        process.terminate()
    deadline = time.monotonic() + _STOP_SECONDS
    for process in processes:
        with suppress(subprocess.TimeoutExpired):
            process.wait(max(deadline - time.monotonic(), 0))
