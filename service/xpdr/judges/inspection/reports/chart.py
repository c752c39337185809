"""A finding's values over time, as SVG."""

from collections.abc import Callable, Iterator
from math import ceil, floor, log10
from typing import Any

from xpdr.formats.html import as_text
from xpdr.judges.inspection.report import Finding
from xpdr.judges.inspection.wording import time_text

_WIDTH, _RIGHT, _TOP, _BELOW = 720, 12, 10, 26
_HEIGHT, _LANE = 150, 24
_MOST_LANES, _LONGEST_LABEL, _LETTER = 8, 34, 6.6

Axis = tuple[list[tuple[str, float]], Callable[[Any], float], float]
"""The labels with their heights, the height of a value, and that of the whole."""


def render(finding: Finding) -> str:
    points = finding.points
    values = [value for point in points for value in (point.seen, point.expected)]
    labels, y, height = _axis(values, finding.unit)
    left = 14 + _LETTER * max(len(label) for label, _ in labels)
    start, end = min(point.time for point in points), max(point.time for point in points)

    def x(time: float) -> float:
        return (
            left
            + 8
            + (_WIDTH - _RIGHT - left - 16) * ((time - start) / (end - start) if end > start else 0.5)
        )

    def marks() -> Iterator[str]:
        for label, at in labels:
            yield f'<path class="grid" d="M{left:.0f} {at:.0f}H{_WIDTH - _RIGHT}"/>'
            yield _text(label, left - 6, at + 4, "end")
        if finding.first is not None:
            for time, anchor in ((start, "start"), ((start + end) / 2, "middle"), (end, "end")):
                if end > start or anchor == "middle":
                    yield _text(time_text(time, False), x(time), height + _TOP + 20, anchor)
        for kind, dots in (
            ("expected", [(point.time, point.expected) for point in points]),
            ("agreed", [(point.time, point.seen) for point in points if not point.failed]),
            ("failed", [(point.time, point.seen) for point in points if point.failed]),
        ):
            path = "".join(f"M{x(time):.0f} {y(value):.0f}h0" for time, value in dots)
            yield f'<path class="dots {kind}" d="{path}"/>'

    return (
        f'<svg viewBox="0 0 {_WIDTH} {height + _TOP + _BELOW:.0f}" role="img" '
        f'aria-label="The values of {finding.rule} over time">{"".join(marks())}</svg>'
    )


def _text(text: str, x: float, y: float, anchor: str) -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}">{as_text(text)}</text>'


def _axis(values: list[Any], unit: str) -> Axis:
    """A scale for the numbers, and under it a line for each text. The texts that come last share one."""
    numbers = [value for value in values if not isinstance(value, str)]
    texts = list(dict.fromkeys(value for value in values if isinstance(value, str)))
    if len(texts) > _MOST_LANES:
        texts = [*texts[: _MOST_LANES - 1], "others"]
    ticks = _ticks(min(numbers), max(numbers)) if numbers else []
    height = _HEIGHT + _LANE / 2 * bool(texts) if numbers else 0
    lanes = {text: _TOP + height + _LANE * (place + 0.5) for place, text in enumerate(texts)}

    def y(value: Any) -> float:
        if isinstance(value, str):
            return lanes.get(value, lanes[texts[-1]])
        return float(_TOP + _HEIGHT * (ticks[-1] - value) / (ticks[-1] - ticks[0]))

    labels = [(f"{tick + 0:,.9g} {unit}".replace(" °", "°").strip(), y(tick)) for tick in ticks]
    labels += [(text[:_LONGEST_LABEL] + "…" * (len(text) > _LONGEST_LABEL), at) for text, at in lanes.items()]
    return labels, y, height + _LANE * len(texts)


def _ticks(least: float, most: float) -> list[float]:
    spread = max(most - least, 0.01)
    power = 10 ** floor(log10(spread / 5))
    step = next(factor * power for factor in (1, 2, 5, 10) if 5 * factor * power >= spread * 0.999)
    low = floor(least / step)
    return [n * step for n in range(low, max(ceil(most / step), low + 1) + 1)]
