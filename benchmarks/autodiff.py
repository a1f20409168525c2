"""Forward plus backward through `RealSHT`, beside torch-harmonics on the same device.

Fields are float32, on equiangular grids. Each contender has a process of its own. They take turns,
and the speed-up is the median of the rounds' ratios. Peak memory is counted from just after the
imports: tables, plans, input and gradients. On a GPU it is the GPU's.

With SPHTRANS_TABLES=1 the CPU runs what a GPU would. --tables counts what that needs.
"""

import argparse
import importlib
import multiprocessing
import os
import resource
import statistics
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor

from .timing import print_table, race

# fields, nlat, nlon
SIZES = [(32, 180, 360), (8, 721, 1440)]
LIBRARIES = ("sphtrans.torch", "torch_harmonics")
RACE_SECONDS, LEAST_ROUNDS = 7.0, 5
# What `prepare` leaves for `turn`, in a contender's process.
contender = {}


def peak_megabytes(device):
    import torch

    if device != "cpu":
        return torch.accelerator.max_memory_allocated(device) / 1e6
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak * (1 if sys.platform == "darwin" else 1024) / 1e6


def prepare(library, size, lmax, options):
    """Return the seconds to set up and make the first pass, and the peak MB before that."""
    import torch

    warnings.simplefilter("ignore")
    torch.set_num_threads(options.threads)
    torch.backends.cuda.matmul.fp32_precision = "tf32" if options.tf32 else "ieee"
    name, device = options.module, options.device
    module_class = getattr(importlib.import_module(library), name)
    # PyTorch loads its compiler on the first backward pass with a given gradient.
    torch.ones(1, device=device, requires_grad=True).backward(torch.ones(1, device=device))
    before, start = peak_megabytes(device), time.perf_counter()

    fields, nlat, nlon = size
    module = module_class(nlat, nlon, lmax=lmax).to(device)
    batch = (fields, 2) if "Vector" in name else (fields,)
    x = torch.randn(*batch, nlat, nlon, device=device)
    direction = torch.randn(*batch, lmax, lmax, dtype=torch.complex64, device=device)
    if "Inverse" in name:
        x, direction = direction, x
    x.requires_grad_()

    def both_ways():
        torch.autograd.grad(module(x), x, direction)
        if device != "cpu":
            torch.accelerator.synchronize(device)

    both_ways()
    contender[library] = both_ways
    return time.perf_counter() - start, before


def turn():
    (seconds,) = race(contender, seconds=0.0, least_rounds=2).values()
    return seconds


def row(size, lmax, options):
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, context) as first, ProcessPoolExecutor(1, context) as second:
        pools = first, second
        starts = [
            pool.submit(prepare, library, size, lmax, options).result()
            for pool, library in zip(pools, LIBRARIES, strict=True)
        ]
        rounds, deadline = [], time.perf_counter() + RACE_SECONDS
        while len(rounds) < LEAST_ROUNDS or time.perf_counter() < deadline:
            rounds.append([pool.submit(turn).result() for pool in pools])
        peaks = [pool.submit(peak_megabytes, options.device).result() for pool in pools]
    ours, theirs = (statistics.median(times) for times in zip(*rounds, strict=True))
    return [
        "{} × {} × {}".format(*size),
        lmax,
        f"{1e3 * ours:.3g} / {1e3 * theirs:.3g} ms",
        f"{statistics.median(theirs / ours for ours, theirs in rounds):.1f}×",
        f"{starts[0][0]:.1f} / {starts[1][0]:.1f} s",
        f"{peaks[0] - starts[0][1]:.0f} / {peaks[1] - starts[1][1]:.0f} MB",
    ]


def table_row(name, nlat, nlon, lmax, fields=32):
    """Count one call's operations, and compare its result with the CPU plan's in float64."""
    import torch
    from torch.utils._python_dispatch import TorchDispatchMode

    import sphtrans.torch
    from sphtrans.torch._operator import _compute

    class Census(TorchDispatchMode):
        operations = flops = 0

        def __torch_dispatch__(self, function, types, arguments=(), options=None):
            self.operations += not function.is_view
            if function.overloadpacket is torch.ops.aten.bmm:
                self.flops += 2 * arguments[0].numel() * arguments[1].shape[2]
            return function(*arguments, **(options or {}))

    module = getattr(sphtrans.torch, name)(nlat, nlon, lmax)
    shape, dtype = ((lmax, lmax), torch.complex64) if "Inv" in name else ((nlat, nlon), None)
    x = torch.randn(fields, *shape, dtype=dtype)
    os.environ["SPHTRANS_TABLES"] = "0"
    exact = module(x[0].to(torch.promote_types(x.dtype, torch.float64)))
    os.environ["SPHTRANS_TABLES"] = "1"
    start = time.perf_counter()
    error = (module(x[0]) - exact).norm() / exact.norm()
    seconds = time.perf_counter() - start
    with Census() as census:
        _compute(module._single, False, x)
    (tables,) = module._maps[0].store.values()
    dense = lmax * lmax * nlat  # torch-harmonics keeps these in float64
    return [
        f"`{name}`",
        f"{nlat} × {nlon}",
        lmax,
        f"{tables.nbytes / 1e6:.3g} / {8 * dense / 1e6:.4g} MB",
        f"{census.flops / 1e9:.3g} / {4 * fields * dense / 1e9:.3g}",
        census.operations,
        f"{seconds:.1f} s",
        f"{error:.0e}",
    ]


def main(argv=None):
    modules = ["RealSHT", "InverseRealSHT", "RealVectorSHT", "InverseRealVectorSHT"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--module", choices=modules, default="RealSHT")
    parser.add_argument("--device", default="cpu", help="such as cuda or cuda:1")
    parser.add_argument("--tf32", action="store_true", help="let a GPU's products use TF32")
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--small", action="store_true", help="only the first size")
    parser.add_argument("--tables", action="store_true", help="count, and do not race")
    parser.add_argument(
        "--full",
        action="store_true",
        help="lmax = nlat − 1, not the default of half that; the dense tables are 4 times as large",
    )
    options = parser.parse_args(argv)
    sizes = SIZES[:1] if options.small else SIZES
    if options.tables:
        os.environ["SPHTRANS_NUM_THREADS"] = str(options.threads)
        print_table(
            ["module", "grid", "lmax", "tables", "GFLOP", "operations", "first call", "error"],
            (table_row(name, *size[1:], size[1] - 1) for size in sizes for name in modules[:2]),
        )
        return
    print(f"{options.module} on {options.device}, threads={options.threads}: ours / theirs\n")
    print_table(
        ["fields", "lmax", "forward + backward", "speed-up", "set-up", "peak memory"],
        (row(size, size[1] - 1 if options.full else (size[1] + 1) // 2, options) for size in sizes),
    )


if __name__ == "__main__":
    main()
