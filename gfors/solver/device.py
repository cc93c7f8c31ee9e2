"""Where a solve runs, and how many cores and how much memory it has there."""

import math
import os
import re
from collections.abc import Iterator
from pathlib import Path

import psutil
import torch

from gfors.errors import OptionError


def resolve_device(name: str) -> torch.device:
    """The device called `auto`, `cpu`, `cuda` or `cuda:N`. One that is asked for and absent is an `OptionError`."""
    if name == "auto":
        name = "cuda" if torch.cuda.is_available() else "cpu"
    if name == "cpu":
        return torch.device("cpu")
    if not (match := re.fullmatch(r"cuda(?::([0-9]{1,6}))?", name)):
        raise OptionError(f"device is {name!r}; use 'auto', 'cpu', 'cuda' or 'cuda:N'")
    if not torch.backends.cuda.is_built():  # type: ignore[no-untyped-call]
        raise OptionError(f"device {name!r} is not available: PyTorch {torch.__version__} was built without CUDA")
    if not torch.cuda.is_available():
        raise OptionError(f"device {name!r} is not available: CUDA finds no GPU; check the driver and its visible GPUs")
    index, count = int(match[1] or torch.cuda.current_device()), torch.cuda.device_count()
    if index >= count:
        raise OptionError(f"device {name!r} is not available: the last GPU here is 'cuda:{count - 1}'")
    return torch.device("cuda", index)


def uses_kernels(device: torch.device) -> bool:
    """Whether numba kernels replace torch's operations. `GFORS_PORTABLE=1` makes a CPU run the code of a GPU."""
    portable = os.environ.get("GFORS_PORTABLE", "").lower() in ("1", "true", "yes", "on")
    return device.type == "cpu" and not portable


def default_threads(root: Path = Path("/")) -> int:
    """The cores that this process may use, by its affinity and by the CPU quota of its control groups."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    for group in _control_groups(root, "cpu"):
        match _numbers(group / "cpu.max") or _numbers(group / "cpu.cfs_quota_us", group / "cpu.cfs_period_us"):
            case [quota, period] if quota > 0:
                cores = min(cores, math.ceil(quota / period))
    return cores


def free_memory(device: torch.device, root: Path = Path("/")) -> int:
    """The bytes that can still be allocated on a device."""
    if device.type == "cuda":
        cached = torch.cuda.memory_reserved(device) - torch.cuda.memory_allocated(device)
        return torch.cuda.mem_get_info(device)[0] + cached
    free: int = psutil.virtual_memory().available
    for group in _control_groups(root, "memory"):
        for limit, usage in ("memory.max", "memory.current"), ("memory.limit_in_bytes", "memory.usage_in_bytes"):
            match _numbers(group / limit, group / usage):
                case [most, used]:
                    free = min(free, most - used + _reclaimable(group))
    return max(free, 0)


def _control_groups(root: Path, controller: str) -> Iterator[Path]:
    """The folders of this process's control group and of its ancestors, in either version of cgroups."""
    for line in _text(root / "proc/self/cgroup").splitlines():
        _, controllers, name = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            group = Path(name.lstrip("/"))
            mount = root / "sys/fs/cgroup" / (controller if controllers else "")
            yield from (mount / path for path in (group, *group.parents))


def _reclaimable(group: Path) -> int:
    """A group's usage counts cached files, which the system drops when memory is wanted."""
    match = re.search(r"^inactive_file (\d+)", _text(group / "memory.stat"), re.MULTILINE)
    return int(match[1]) if match else 0


def _numbers(*paths: Path) -> list[int]:
    return [int(word) for path in paths for word in _text(path).split() if word.isdigit()]


def _text(path: Path) -> str:
    try:
        return path.read_text()
    except OSError:
        return ""
