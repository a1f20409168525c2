"""Fair timing on a noisy machine, and tables of the results."""

import time
from collections.abc import Callable, Iterable, Sequence
from statistics import median

# A turn repeats a short call for this long, so that each contender runs with its own data in cache,
# and with the cores to itself: OpenMP's threads spin for 10 ms after a peer's turn.
TURN_SECONDS = 0.1


def race(
    contenders: dict[str, Callable[[], object]], seconds: float = 2.0, least_rounds: int = 3
) -> dict[str, float]:
    """Return each contender's time in seconds. They take turns for about `seconds`.

    A shared host flips between faster and slower states, so only the turns of one round compare.
    The first contender gets its median time. Each other gets that, times the median over the
    rounds of its ratio to the first.
    """
    deadline, rounds = time.perf_counter() + seconds, []
    while len(rounds) < least_rounds or time.perf_counter() < deadline:
        rounds.append([_turn(call) for call in contenders.values()])
    first = median(times[0] for times in rounds)
    return {
        name: first * median(times[i] / times[0] for times in rounds)
        for i, name in enumerate(contenders)
    }


def _turn(call: Callable[[], object]) -> float:
    """Return the best time of the calls in one turn."""
    best, end = float("inf"), time.perf_counter() + TURN_SECONDS
    while (start := time.perf_counter()) < end:
        call()
        best = min(best, time.perf_counter() - start)
    return best


def print_table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, each row as soon as it is ready."""
    print("| " + " | ".join(map(str, header)) + " |\n" + "|---" * len(header) + "|", flush=True)
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print()
