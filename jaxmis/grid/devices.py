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


def find_devices(device: str | None) -> list[Any]:
    """All local devices of a kind ("cpu", "gpu", "tpu"; the best present by default), or one ("gpu:1")."""
    match = re.fullmatch(r"(.*?)(?::(\d{1,4}))?", str(device or "auto"), re.DOTALL)
    assert match
    kind = choose(match[1], ("auto", "cpu", "gpu", "cuda", "tpu"), "device").replace("cuda", "gpu")
    try:
        devices = jax.local_devices(backend=None if kind == "auto" else kind)
    except RuntimeError:
        raise InputError(
            f"device {device}: JAX finds no {kind.upper()} here. {INSTALL.get(kind, '')} Or use device cpu."
        ) from None
    if match[2] and int(match[2]) >= len(devices):
        raise InputError(f"device {device} does not exist: they are numbered from 0 to {len(devices) - 1}.")
    return [devices[int(match[2])]] if match[2] else list(devices)


def block_budget(devices: list[Any], max_memory: int | str | None) -> Budget:
    """The budget of each device. `max_memory` is shared among them."""
    limits = [(device.memory_stats() or {}).get("bytes_limit", 0) for device in devices]
    budget = Budget(min(limits) // 2, ACCELERATOR_POINTS) if all(limits) else CPU_BUDGET
    if max_memory is None:
        return budget
    asked = parse_bytes(max_memory) // len(devices)
    return budget._replace(memory=min(asked, budget.memory) if all(limits) else asked)
