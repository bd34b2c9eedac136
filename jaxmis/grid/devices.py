"""Which devices to compute on, and how large a block suits them."""

import re
from typing import Any

import jax

from jaxmis.errors import InputError, choose
from jaxmis.grid.job import Budget
from jaxmis.limits import free_memory
from jaxmis.program.host import start_jax
from jaxmis.values import parse_bytes

# A CPU's block should stay in the last cache until it is written; an accelerator's should keep it busy.
CPU_BUDGET = Budget(memory=256_000_000, points=2**19)
ACCELERATOR_POINTS = 2**25
REMOTE_ACCELERATOR_MEMORY = 4_000_000_000
LEAST_HOST_MEMORY = 16_000_000
TASK_BYTES = 16_000_000
"""The most that a cluster's task returns, since that may pass through the scheduler."""
INSTALL = {
    "cpu": "Add cpu to the variable JAX_PLATFORMS, or unset it.",
    "gpu": 'For an NVIDIA GPU, run pip install ".[cuda13]" in the jaxmis checkout, or else pip install "jax[cuda13]". '
    "Take cuda12 for a driver older than 580 or a card as old as the V100. Windows needs WSL2 for it. "
    "Or use device cpu.",
    "tpu": 'Run pip install "jax[tpu]". Or use device cpu.',
}


def _parse(device: str | None) -> tuple[str, int | None]:
    kind, _, number = str(device or "auto").partition(":")
    if number and not re.fullmatch("[0-9]{1,4}", number):
        raise InputError(f"device {device} is not understood. Write cpu, gpu, or gpu:1 for the second GPU.")
    kind = choose(kind, ("auto", "cpu", "gpu", "cuda", "tpu"), "device")
    kind = kind.replace("cuda", "gpu")
    if not number:
        return kind, None
    return kind, int(number)


def find_devices(device: str | None) -> list[Any]:
    """All local devices of a kind ("cpu", "gpu", "tpu"; the best present by default), or one ("gpu:1")."""
    kind, number = _parse(device)
    failure = start_jax()
    try:
        devices = jax.local_devices(backend=None if kind == "auto" else kind)
    except RuntimeError as error:
        cause = (failure or str(error)).rstrip(".")
        raise InputError(f"device {device}: JAX finds no {kind.upper()} here ({cause}). {INSTALL[kind]}") from None
    if number is None:
        return list(devices)
    if number >= len(devices):
        raise InputError(f"device {device} does not exist: they are numbered from 0 to {len(devices) - 1}.")
    return [devices[number]]


def accelerator_budget(memory: int) -> Budget:
    return Budget(memory, ACCELERATOR_POINTS, is_accelerator=True)


def remote_budget(device: str | None, max_memory: int | str | None) -> Budget:
    """The budget of a cluster's workers, whose devices cannot be seen from here."""
    budget = CPU_BUDGET
    if _parse(device)[0] not in ("auto", "cpu"):
        budget = accelerator_budget(REMOTE_ACCELERATOR_MEMORY)
    if max_memory is not None:
        budget = budget._replace(memory=parse_bytes(max_memory))
    return budget._replace(result=TASK_BYTES)


def block_budget(devices: list[Any], max_memory: int | str | None) -> Budget:
    """The budget of each device. `max_memory` is shared among them."""
    limits = [(device.memory_stats() or {}).get("bytes_limit", 0) for device in devices]
    budget = CPU_BUDGET
    if all(limits):
        budget = accelerator_budget(min(limits) // 2)
    memory = budget.memory
    if max_memory is not None:
        memory = parse_bytes(max_memory) // len(devices)
    if budget.is_accelerator:
        memory = min(memory, budget.memory)
    # Every block in flight lands in the host's memory, of which a GPU job is often given less than its card has.
    host_share = max(free_memory() // 2, LEAST_HOST_MEMORY) // len(devices)
    return budget._replace(memory=min(memory, host_share))
