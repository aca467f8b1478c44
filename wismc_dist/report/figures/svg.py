"""A chart as an ``<svg>`` element. matplotlib takes 40 ms for one, and a batch's pages have thousands."""

from collections.abc import Iterator
from dataclasses import dataclass
from html import escape

import numpy as np
from numpy.typing import ArrayLike

from wismc_dist.model.arrays import Floats
from wismc_dist.report.figures.chart import DASHES, GREY, INK, WIDTH, Band, Chart, Line, colours_of
from wismc_dist.report.figures.ticks import date_ticks, number_ticks

_POINTS = 72  # to the inch
_LEFT, _RIGHT, _TITLE, _KEY_ROW, _BOTTOM = 54, 12, 19, 12, 36
_LETTER = 5.0  # the width of one in the legend
_LETTERING = f'font-family="system-ui, sans-serif" font-size="9" fill="{INK}" text-anchor="middle"'
_MARKERS = {
    "o": "m-1,0a1,1 0 1,0 2,0a1,1 0 1,0-2,0",
    "x": "m-1,-1l2,2m0,-2l-2,2",
    "s": "m-1,-1h2v2h-2z",
    "^": "m0,-1l1,2h-2z",
}


@dataclass(frozen=True)
class _Frame:
    """The axes' place on the page, and their limits, each as ``[x or y, low or high]``."""

    box: Floats
    limits: Floats

    def at(self, axis: int, values: ArrayLike) -> Floats:
        (start, end), (low, high) = self.box[axis], self.limits[axis]
        return start + (np.asarray(values, float) - low) * (end - start) / (high - low)

    def points(self, x: ArrayLike, y: ArrayLike) -> list[str]:
        """Write each point, or nothing where it is a NaN."""
        pairs = zip(self.at(0, x).round(1).tolist(), self.at(1, y).round(1).tolist(), strict=True)
        return [f"{left},{top}" if left == left and top == top else "" for left, top in pairs]


def svg_of(chart: Chart) -> str:
    """Draw a chart, with its text as text."""
    key, rows = _legend([mark for mark in chart.marks if mark.label])
    width, height = WIDTH * _POINTS, chart.height * _POINTS
    top, bottom, right = _TITLE + _KEY_ROW * max(rows, 0.5), height - _BOTTOM, width - _RIGHT
    frame = _Frame(np.array([[_LEFT, right], [bottom, top]]), chart.limits())
    drawn = [*_cells(chart, frame)]
    drawn += [_mark(mark, frame) for mark in sorted(chart.marks, key=lambda mark: isinstance(mark, Line))]
    for own in chart.texts:
        drawn.append(
            _text(frame.at(0, own.x), frame.at(1, own.y) + 2.8, own.text, f'font-size="8" fill="{own.colour}"')
        )
    across, down = f"{right - _LEFT:g}", f"{bottom - top:g}"
    return "".join(
        [
            f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width:g} {height:g}" {_LETTERING} ',
            f'role="img" aria-label="{escape(chart.title)}">',
            _text(_LEFT, 12, chart.title, 'font-size="10.5" font-weight="bold" text-anchor="start"'),
            key,
            f'<svg x="{_LEFT}" y="{top:g}" width="{across}" height="{down}" viewBox="{_LEFT} {top:g} {across} {down}">',
            *drawn,
            f'</svg><path d="M{_LEFT},{top:g}V{bottom:g}H{right:g}" fill="none" stroke="{GREY}" stroke-width="0.8"/>',
            *_ticks(chart, frame),
            _text((_LEFT + right) / 2, height - 8, chart.xlabel),
            _text(-(top + bottom) / 2, 10, chart.ylabel, 'transform="rotate(-90)"'),
            "</svg>",
        ]
    )


def _text(x: ArrayLike, y: ArrayLike, text: str, style: str = "") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" {style}>{escape(text)}</text>'  # type: ignore[str-bytes-safe]


def _ticks(chart: Chart, frame: _Frame) -> Iterator[str]:
    (across, up), bottom = frame.limits, frame.box[1, 0]
    for value, label in (chart.xticks or (date_ticks if chart.dated else number_ticks)(*across)).items():
        if across[0] <= value <= across[1]:
            yield f'<path d="M{frame.at(0, value):.1f},{bottom:g}v3" stroke="{GREY}"/>'
            yield _text(frame.at(0, value), bottom + 13, label)
    for value, label in (chart.yticks or number_ticks(*up)).items():
        if up[0] <= value <= up[1]:
            yield f'<path d="M{_LEFT},{frame.at(1, value):.1f}h-3" stroke="{GREY}"/>'
            yield _text(_LEFT - 5, frame.at(1, value) + 3, label, 'text-anchor="end"')


def _cells(chart: Chart, frame: _Frame) -> Iterator[str]:
    if chart.shades is None:
        return
    width, height = np.ptp(frame.box, axis=1) / chart.shades.shape[::-1]
    box = f"h{width + 0.3:.1f}v-{height + 0.3:.1f}h-{width + 0.3:.1f}z"  # a little over, so that no seam shows
    colours = colours_of(chart.shades).astype(int).tolist()
    for row, column in np.argwhere(np.isfinite(chart.shades)).tolist():
        corner = f"{_LEFT + column * width:.1f},{frame.box[1, 0] - row * height:.1f}"
        yield f'<path d="M{corner}{box}" fill="#{bytes(colours[row][column]).hex()}"/>'


def _mark(mark: Line | Band, frame: _Frame) -> str:
    if isinstance(mark, Band):
        return _area([*frame.points(mark.x, mark.low), *frame.points(mark.x, mark.high)[::-1]], mark)
    points = frame.points(mark.x, mark.y)
    return _stroke(points, mark) + _markers(points[:: mark.every], mark)


def _area(points: list[str], band: Band) -> str:
    return f'<polygon points="{" ".join(points)}" fill="{band.colour}" opacity="{band.opacity:g}"/>' if points else ""


def _stroke(points: list[str], line: Line) -> str:
    if line.dash is None:
        return ""
    path = "".join(
        f"{' ' if before else 'M'}{point}" for before, point in zip(["", *points], points, strict=False) if point
    )
    dashes = " ".join(f"{length * line.width:g}" for length in DASHES[line.dash]) or "none"
    style = (
        f'stroke="{line.colour}" stroke-width="{line.width:g}" stroke-dasharray="{dashes}" opacity="{line.opacity:g}"'
    )
    return f'<path d="{path}" fill="none" stroke-linejoin="round" {style}/>'


def _markers(points: list[str], line: Line) -> str:
    if line.marker is None:
        return ""
    radius, shape = line.size / 2, _MARKERS[line.marker]
    centres = (np.array(point.split(","), float) / radius for point in points if point)
    path = "".join(f"M{x:.2f},{y:.2f}{shape}" for x, y in centres)
    style = f'fill="{"white" if line.hollow else line.colour}" stroke="{line.colour}" stroke-width="{0.8 / radius:.2f}"'
    return f'<path transform="scale({radius:g})" d="{path}" {style}/>'


def _legend(marks: list[Line | Band]) -> tuple[str, int]:
    """Lay the labels out in rows under the title, and count the rows."""
    parts, left, rows = [], float("inf"), 0
    for mark in marks:
        if left + (width := 25 + _LETTER * len(mark.label)) > WIDTH * _POINTS:
            left, rows = _LEFT, rows + 1
        y = _TITLE + _KEY_ROW * rows - 7
        if isinstance(mark, Band):
            parts.append(
                _area([f"{left + across},{y + down}" for across, down in ((0, -3), (14, -3), (14, 3), (0, 3))], mark)
            )
        else:
            parts += [_stroke([f"{left},{y}", f"{left + 14},{y}"], mark), _markers([f"{left + 7},{y}"], mark)]
        parts.append(_text(left + 17, y + 3, mark.label, 'font-size="8.5" text-anchor="start"'))
        left += width
    return "".join(parts), rows
