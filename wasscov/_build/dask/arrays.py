"""Dask arrays, estimated a few subjects to a task."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from wasscov._build.block_labels import dense_blocks, is_runs, local_blocks
from wasscov._build.dask.tasks import TASK_BYTES, Job, compute_all, gather, run_job
from wasscov._build.sources import PREVIEW_LENGTH, InMemory, Plan, Result, previewed
from wasscov._noise.stacks import Blocks
from wasscov._utils.errors import InputError
from wasscov._utils.types import Array
from wasscov.estimators._cells import DenseCells

__all__ = ["LazyArray", "check_array", "compute_all", "is_lazy"]


def is_lazy(data: Any) -> bool:
    return type(data).__module__.partition(".")[0] in ("dask", "dask_expr")


def check_array(samples: Any) -> tuple[int, int]:
    """The numbers of subjects and components."""
    if getattr(samples, "ndim", 0) != 3 or np.isnan(samples.shape).any():
        raise InputError(
            "A Dask array of samples needs three axes (subject, component, value) of known "
            "length; for a Dask data frame use from_frame."
        )
    return samples.shape[0], samples.shape[1]


@dataclass(frozen=True, eq=False)
class LazyArray:
    """Samples, with weights and blocks that are None, "runs" or Dask arrays of their shape."""

    samples: Any
    weights: Any
    blocks: Any
    dated: bool

    @classmethod
    def build(cls, samples: Any, weights: Any, blocks: Any) -> Self:
        import dask.array as da

        def spread(given: Any, name: str) -> Any:
            try:
                return da.broadcast_to(da.asarray(given), samples.shape)
            except ValueError:
                raise InputError(
                    f"{name} do not broadcast to the samples' shape {samples.shape}."
                ) from None

        dated = False
        if blocks is not None and not is_runs(blocks):
            if is_lazy(blocks):
                dated = blocks.dtype.kind == "M"
            else:
                labels = np.asarray(blocks)
                cells, dated = dense_blocks(labels, samples.shape)
                blocks = cells.values[tuple(map(slice, (1, 1, *labels.shape)[-3:]))]
            blocks = spread(blocks, "blocks")
        return cls(samples, None if weights is None else spread(weights, "weights"), blocks, dated)

    def apply(
        self, work: Callable[..., Result], plan: Plan, edges: Array, *more: Any
    ) -> list[Result]:
        import dask

        _, p, length = self.samples.shape
        most = max(1, TASK_BYTES // (8 * p * max(length, len(edges))))
        # Dividing the user's chunks of subjects, and never joining them, moves the least data.
        own = self.samples.chunks[0]
        sizes = tuple(min(most, size - start) for size in own for start in range(0, size, most))
        pieces = [
            x.rechunk((sizes, (p,), (length,))).to_delayed().ravel()
            if is_lazy(x)
            else [x] * len(sizes)
            for x in (self.samples, self.weights, self.blocks)
        ]
        firsts, job = (
            np.cumsum((0, *sizes[:-1])).tolist(),
            dask.delayed((plan, work, (edges, *more)), traverse=False),
        )
        return gather([dask.delayed(_run)(*x, job) for x in zip(*pieces, firsts, strict=True)])

    def preview(self, p: int) -> Array:
        n, _, length = self.samples.shape
        # Of the first chunk alone, since each further one would be made or read in full.
        rows = previewed(self.samples.chunks[0][0] or n, p, length)
        start = [
            None if x is None else x[: rows[-1] + 1, :, :PREVIEW_LENGTH]
            for x in (self.samples, self.weights)
        ]
        return InMemory(DenseCells(*compute_all(start, "Checking the order")), None).preview(p)


def _run(values: Array, weights: Array | None, labels: Any, first: int, job: Job) -> Any:
    blocks: Blocks = labels if labels is None or is_runs(labels) else local_blocks(labels)
    return run_job(DenseCells(values, weights), blocks, first, job)
