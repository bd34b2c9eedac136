"""What XLA is told on a CPU. The benchmark's part `options` shows what each option is worth."""

import functools
from collections.abc import Callable
from typing import Any

import jax

CPU_OPTIONS: dict[str, Any] = {
    # It would drop the barrier that keeps shared terms out of the inner loops.
    "xla_disable_hlo_passes": "cse_barrier_expander,algsimp",
    # Higher levels unroll a short last axis before they vectorise.
    "xla_backend_optimization_level": 1,
    # The default is 256 bits, even where the processor has AVX-512.
    "xla_cpu_prefer_vector_width": 512,
    # Without algsimp, YNNPACK sums wrongly from about 4,096 elements on (jaxlib 0.10.2 and 0.11.2).
    "xla_cpu_experimental_ynn_fusion_type": "",
}
# Sharing so small a program among threads takes longer than compiling it on one.
QUICKEST: dict[str, Any] = {"xla_cpu_parallel_codegen_split_count": 1}
if jax.__version_info__ < (0, 11):
    # The older CPU code generator compiles in a quarter of the time. JAX 0.11 no longer has it.
    QUICKEST["xla_cpu_use_fusion_emitters"] = False


def cpu_options(*, is_brief: bool, on_one_core: bool) -> dict[str, Any]:
    """A brief job waits longer for the compiler than for its kernel. On one core, XLA starts no threads."""
    options = dict(CPU_OPTIONS)
    if is_brief:
        options |= QUICKEST
    if on_one_core:
        passes = [options.get("xla_disable_hlo_passes"), "cpu-parallel-task-assigner"]
        options["xla_disable_hlo_passes"] = ",".join(filter(None, passes))
    return options


@functools.cache
def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """A small function under jit, for a search that calls it very often. XLA's own passes are left as they are."""
    return jax.jit(function, compiler_options={"xla_backend_optimization_level": 0, **QUICKEST})
