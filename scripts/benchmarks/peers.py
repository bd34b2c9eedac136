"""Other ways to fill the stored grid. As a command: python -m benchmarks.peers PEER OUT SIZE..."""

import math
import os
import sys
from collections.abc import Callable, Mapping

import numpy as np

from benchmarks.problem import OUTPUTS, axes, formulas

Axes = Mapping[str, np.ndarray]
Block = Callable[[float, float], Mapping[str, np.ndarray]]
"""All outputs at one rr and p_e, over the six other axes."""


def inner_axes(grid: Axes) -> dict[str, np.ndarray]:
    return dict(list(grid.items())[2:])


def with_numpy(grid: Axes) -> Block:
    inner = inner_axes(grid)
    mesh = dict(zip(inner, np.ix_(*inner.values()), strict=True))
    return lambda rr, p_e: formulas(np, mesh | {"rr": rr, "p_e": p_e})


def with_meshgrid(grid: Axes) -> Block:
    import jax

    jax.config.update("jax_enable_x64", True)
    inner = inner_axes(grid)
    mesh = np.meshgrid(*inner.values(), indexing="ij")
    flat = {name: jax.numpy.asarray(values.ravel()) for name, values in zip(inner, mesh, strict=True)}
    kernel = jax.jit(jax.vmap(lambda outer, point: formulas(jax.numpy, outer | point), (None, 0)))

    def block(rr: float, p_e: float) -> dict[str, np.ndarray]:
        arrays = {
            name: np.asarray(x).reshape(mesh[0].shape) for name, x in kernel({"rr": rr, "p_e": p_e}, flat).items()
        }
        return {name: x[..., :1] if name.startswith("crit") else x for name, x in arrays.items()}

    return block


def with_numba(grid: Axes) -> Block:
    from benchmarks.loops import fill

    inner = tuple(inner_axes(grid).values())
    shape = tuple(map(len, inner))
    rows = math.prod(shape[:-1])
    measured, critical = np.empty((4, rows, shape[-1])), np.empty((3, rows))
    status = np.empty((rows, shape[-1]), np.uint8)
    views = [array.reshape(*shape[:-1], -1) for array in (*measured, *critical, status)]

    def block(rr: float, p_e: float) -> dict[str, np.ndarray]:
        fill(rr, p_e, inner, measured, critical, status)
        return dict(zip((*OUTPUTS, "status"), views, strict=True))

    return block


KERNELS = {"NumPy": with_numpy, "meshgrid": with_meshgrid, "Numba": with_numba}


def store_with_h5py(block: Block, grid: Axes, path: str) -> None:
    import h5py

    outer = len(grid["rr"]), len(grid["p_e"])
    with h5py.File(path, "w") as file:
        for i, j in np.ndindex(outer):
            for name, values in block(grid["rr"][i], grid["p_e"][j]).items():
                values = values[..., 0] if name.startswith("crit") else values
                file.require_dataset(name, outer + values.shape, values.dtype)[i, j] = values


def store_with_xyzpy(grid: Axes, path: str) -> None:
    """xyzpy sweeps the two outer axes, and NumPy the rest: a call for each point would take hours."""
    import xyzpy

    inner, block, names = inner_axes(grid), with_numpy(grid), [*OUTPUTS, "status"]

    def function(rr: float, p_e: float) -> tuple[np.ndarray, ...]:
        found = block(rr, p_e)
        return tuple(found[name][..., 0] if name.startswith("crit") else found[name] for name in names)

    dims = {name: list(inner)[: -1 if name.startswith("crit") else None] for name in names}
    runner = xyzpy.Runner(function, names, var_dims=dims, var_coords=inner)
    xyzpy.save_ds(runner.run_combos({"rr": grid["rr"], "p_e": grid["p_e"]}, verbosity=0), path)


if __name__ == "__main__":
    peer, out, *sizes = sys.argv[1:]
    values = axes([int(size) for size in sizes])
    if peer == "xyzpy":
        store_with_xyzpy(values, out)
    else:
        store_with_h5py(KERNELS[peer](values), values, out)
    os.fsync(os.open(out, os.O_RDWR))
