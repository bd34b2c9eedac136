"""Which devices to compute on, and how large a block suits them."""

import re
from typing import Any

import jax

from jaxmis.errors import InputError, choose
from jaxmis.grid.job import Budget
from jaxmis.grid.plan import parse_bytes

# A CPU's block should stay in the last cache until it is written; an accelerator's should keep it busy.
CPU_BUDGET = Budget(memory=256_000_000, points=2**19)
ACCELERATOR_POINTS = 2**25
INSTALL = {
    "gpu": 'For an NVIDIA GPU, run pip install ".[cuda13]" in the jaxmis checkout, or ".[cuda12]" for a driver '
    "older than 580.",
    "tpu": 'Run pip install "jax[tpu]".',
}


def _parse(device: str | None) -> tuple[str, int | None]:
    kind, _, number = str(device or "auto").partition(":")
    if number and not re.fullmatch("[0-9]{1,4}", number):
        raise InputError(f"device {device} is not understood. Write cpu, gpu, or gpu:1 for the second GPU.")
    kind = choose(kind, ("auto", "cpu", "gpu", "cuda", "tpu"), "device")
    return kind.replace("cuda", "gpu"), int(number) if number else None


def find_devices(device: str | None) -> list[Any]:
    """All local devices of a kind ("cpu", "gpu", "tpu"; the best present by default), or one ("gpu:1")."""
    kind, number = _parse(device)
    try:
        devices = jax.local_devices(backend=None if kind == "auto" else kind)
    except RuntimeError:
        raise InputError(
            f"device {device}: JAX finds no {kind.upper()} here. {INSTALL.get(kind, '')} Or use device cpu."
        ) from None
    if number is not None and number >= len(devices):
        raise InputError(f"device {device} does not exist: they are numbered from 0 to {len(devices) - 1}.")
    return list(devices) if number is None else [devices[number]]


def remote_budget(device: str | None, max_memory: int | str | None) -> Budget:
    """The budget of a cluster's workers, whose devices cannot be seen from here."""
    budget = CPU_BUDGET if _parse(device)[0] in ("auto", "cpu") else Budget(4_000_000_000, ACCELERATOR_POINTS)
    return budget if max_memory is None else budget._replace(memory=parse_bytes(max_memory))


def block_budget(devices: list[Any], max_memory: int | str | None) -> Budget:
    """The budget of each device. `max_memory` is shared among them."""
    limits = [(device.memory_stats() or {}).get("bytes_limit", 0) for device in devices]
    budget = Budget(min(limits) // 2, ACCELERATOR_POINTS) if all(limits) else CPU_BUDGET
    if max_memory is None:
        return budget
    asked = parse_bytes(max_memory) // len(devices)
    return budget._replace(memory=min(asked, budget.memory) if all(limits) else asked)
