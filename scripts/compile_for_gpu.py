"""Compiles the shipped grids and a large summary for an A100, with XLA's own GPU compiler and no GPU.

It needs the extra gpu-compiler (Linux only, 570 MB). Compiling shows kernels and memory, and says nothing of speed.
"""

import os
import re
import sys

os.environ |= {"JAX_SKIP_CUDA_CONSTRAINTS_CHECK": "1", "JAX_PLATFORMS": "cpu"}

import jax
import numpy as np
from benchmarks import problem
from jax.experimental import topologies
from tabulate import tabulate

from jaxmis.grid.devices import accelerator_budget
from jaxmis.grid.job import Job
from jaxmis.grid.summaries.job import SummaryJob
from jaxmis.specs.parsing import parse_spec
from jaxmis.specs.shipped import shipped_grids

MOST_KERNELS = 12
CARD_BYTES = 40 * 2**30
# The limits of the card, from NVIDIA's data sheet and its table of compute capability 8.0.
CARD = {
    "core_count": 108,
    "fpus_per_core": 64,
    "clock_rate_ghz": 1.41,
    "threads_per_warp": 32,
    "threads_per_block_limit": 1024,
    "threads_per_core_limit": 2048,
    "block_dim_limit_x": 2**31 - 1,
    "block_dim_limit_y": 2**16 - 1,
    "block_dim_limit_z": 2**16 - 1,
    "registers_per_block_limit": 2**16,
    "registers_per_core_limit": 2**16,
    "shared_memory_per_block": 48 * 2**10,
    "shared_memory_per_block_optin": 163 * 2**10,
    "shared_memory_per_core": 164 * 2**10,
    "l2_cache_size": 40 * 2**20,
    "memory_bandwidth": 1555 * 10**9,
    "device_memory_size": CARD_BYTES,
}


def a100() -> jax.Device:
    limits = " ".join(f"{name}: {value}" for name, value in CARD.items())
    description = f'platform_name: "CUDA" gpu_device_info {{ {limits} cuda_compute_capability {{ major: 8 }} }}'
    description += ' device_description_str: "NVIDIA A100-SXM4-40GB"'
    return topologies.get_topology_desc(platform="cuda", target_config=description, topology="1x1x1").devices[0]


def measure(job: Job, device: jax.Device) -> tuple[int, int]:
    """The kernels and the bytes of one block."""
    there = jax.sharding.SingleDeviceSharding(device)
    with jax.enable_x64():
        inputs = [jax.ShapeDtypeStruct(array.shape, array.dtype, sharding=there) for array in job.inputs(0)]
        compiled = jax.jit(job.compute).lower(*inputs).compile()
    memory = compiled.memory_analysis()
    kernels = len(re.findall(r" (?:fusion|custom-call)\(", compiled.as_text().partition("ENTRY")[2]))
    return kernels, memory.temp_size_in_bytes + 2 * memory.output_size_in_bytes


def main() -> int:
    large = {"outputs": ["ar_bias", "rr_bias"], "parameters": problem.axes((16,) * 8)}
    large["summarize_over"] = list(problem.RANGES)[2:]
    specs = {"the benchmark's summary": large} | {name: name for name in sys.argv[1:] or shipped_grids()}
    device, budget, rows, failures = a100(), accelerator_budget(CARD_BYTES * 3 // 8), [], []
    for name, source in specs.items():
        spec = parse_spec(source)
        job = (SummaryJob if spec.summarize_over else Job)(spec, np.dtype(np.float64), budget)
        kernels, nbytes = measure(job, device)
        rows.append(
            (name, "summary" if spec.summarize_over else "stored", job.plan.block_points, kernels, nbytes / 1e6)
        )
        if nbytes > budget.memory or (spec.summarize_over and kernels > MOST_KERNELS):
            failures.append(name)
    print(tabulate(rows, ["grid", "kind", "points a block", "kernels", "MB"], intfmt=",", floatfmt=".1f"))
    if failures:
        print(f"\nOver {MOST_KERNELS} kernels or the memory budget: {', '.join(failures)}")
    return len(failures)


if __name__ == "__main__":
    sys.exit(main())
