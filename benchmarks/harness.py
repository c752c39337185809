"""What every benchmark shares: interleaved rounds, and a row of the report."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import median
from time import perf_counter

SCALE = int(os.environ.get("SCALE") or 1)
"""`make bench SCALE=10` makes each piece of work ten times the size."""

HEADER = "| Work | xpdr | Baseline | Ratio | Target |\n|---|---|---|---|---|"


@dataclass(frozen=True)
class Row:
    work: str
    ours: float
    baseline: float
    unit: str
    at_most: float | None = None
    at_least: float | None = None

    @property
    def ratio(self) -> float:
        return self.ours / self.baseline

    @property
    def met(self) -> bool:
        too_high = self.at_most is not None and self.ratio > self.at_most
        return not too_high and not (self.at_least is not None and self.ratio < self.at_least)

    def __str__(self) -> str:
        bounds = (("≤", self.at_most), ("≥", self.at_least))
        target = " ".join(f"{sign} {bound:g}" for sign, bound in bounds if bound is not None)
        figures = " | ".join(f"{_short(figure)} {self.unit}" for figure in (self.ours, self.baseline))
        return f"| {self.work} | {figures} | {_short(self.ratio)} | {target}{'' if self.met else ' MISSED'} |"


def _short(figure: float) -> str:
    return f"{figure:,.0f}" if abs(figure) >= 100 else f"{figure:.3g}"


def timed(work: Callable[[], object]) -> float:
    start = perf_counter()
    work()
    return perf_counter() - start


def interleaved(rounds: int, *measures: Callable[[], float]) -> list[float]:
    """Each measure's median. They take turns, so that a busy moment of the machine falls on all alike."""
    figures = [[measure() for measure in measures] for _ in range(rounds)]
    return [median(column) for column in zip(*figures, strict=True)]


def percentile(samples: Sequence[float], share: float) -> float:
    return sorted(samples)[min(int(len(samples) * share), len(samples) - 1)]
