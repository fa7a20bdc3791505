"""What the benchmarks share: picking studies, repeating them, and printing against targets."""

import argparse
import os
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

FIRST_SEED = 1000  # The tests, and the work on the method, use lower ones.
OPTIONS = argparse.Namespace(jobs=1, sets=None)  # `main` fills it in from the command line.
MISSED = []  # The lines that `show` has printed for missed targets.


class MissingData(Exception):
    """A study cannot run without the example data."""


def data_folder():
    if "ANOMDIFF_DATA" not in os.environ:
        raise MissingData("This study needs the example data: set ANOMDIFF_DATA to its folder.")
    return Path(os.environ["ANOMDIFF_DATA"])


def repeat(function, sets, **arguments):
    """Return ``function(seed, **arguments)`` for seeds from `FIRST_SEED`, with a row for each."""
    seeds = range(FIRST_SEED, FIRST_SEED + (OPTIONS.sets or sets))
    return for_each(partial(function, **arguments), seeds)


def for_each(function, items):
    """Return an array with a row for each item, from as many processes as were asked for."""
    if OPTIONS.jobs == 1:
        return np.array([function(item) for item in items])
    with ProcessPoolExecutor(OPTIONS.jobs) as pool:
        return np.array(list(pool.map(function, items)))


def rms(values, axis=0):
    return np.sqrt(np.mean(np.square(values), axis=axis))


def timed(function, *args, **kwargs):
    """Return the seconds that a call took, and its result."""
    start = time.perf_counter()
    result = function(*args, **kwargs)
    return time.perf_counter() - start, result


def cpu_timed(function, *args, **kwargs):
    """As `timed`, in seconds of CPU, which is how the peers are timed."""
    start = time.process_time()
    result = function(*args, **kwargs)
    return time.process_time() - start, result


def show(name, values, most=None, least=None):
    """Print measured values, and note a miss if any is outside its target or is NaN.

    ``most`` and ``least`` are each one limit for all values, or a limit for each.
    """
    values = np.atleast_1d(values)
    line = f"{name}: {', '.join(f'{value:.3g}' for value in values)}"
    if most is not None or least is not None:
        met = np.all(values <= (np.inf if most is None else most))
        met &= np.all(values >= (-np.inf if least is None else least))
        limits = {"at least": least, "at most": most}
        target = " and ".join(f"{word} {x}" for word, x in limits.items() if x is not None)
        line += f"  [{target}: {'met' if met else 'MISSED'}]"
        if not met:
            MISSED.append(line.strip())
    print(line, flush=True)


def main(*studies):
    """Run the studies named on the command line, or all. Then exit with 1 if any fell short."""
    names = {study.__name__: study for study in studies}
    parser = argparse.ArgumentParser(description=sys.modules["__main__"].__doc__)
    parser.add_argument("studies", nargs="*", help=f"any of: {', '.join(names)}; default all")
    parser.add_argument("--jobs", type=int, default=1, help="processes to use")
    parser.add_argument("--sets", type=int, help="data sets per study, in place of its default")
    parser.parse_args(namespace=OPTIONS)
    if unknown := set(OPTIONS.studies) - set(names):
        parser.error(f"no such study: {min(unknown)}")
    failures = []
    for name in OPTIONS.studies or names:
        print(f"# {name}", flush=True)
        MISSED.clear()
        try:
            names[name]()
        except MissingData as error:
            failures.append(f"{name}: {error}")
        failures += [f"{name}: {line}" for line in MISSED]
    if failures:
        sys.exit("\n  ".join(["Not every target was met:", *failures]))
