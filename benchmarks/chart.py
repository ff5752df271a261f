"""Draws results as bars, in SVG."""

from collections.abc import Iterator, Sequence
from xml.sax.saxutils import escape

from benchmarks.figures import Result, heading, text_of

_WIDTH, _LINE, _MARGIN = 760, 26, 16
_BARS_LEFT, _LONGEST_BAR = 250, 410
_OURS, _OTHERS = "#1f6feb", "#a8b1bb"


def chart(results: Sequence[Result]) -> str:
    """A panel for each result that names a column to chart."""
    shapes: list[str] = []
    top = _MARGIN
    for result in results:
        if result.charted:
            shapes += _panel(result, result.charted, top)
            top += (len(result.rows) + 2) * _LINE + _MARGIN
    return "\n".join(
        [
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{_WIDTH}" height="{top}" role="img"',
            f' viewBox="0 0 {_WIDTH} {top}" font-family="sans-serif" font-size="13">',
            # Its own background keeps it legible on a dark page.
            '<rect width="100%" height="100%" fill="white"/>',
            *shapes,
            "</svg>\n",
        ]
    )


def _panel(result: Result, column: str, top: int) -> Iterator[str]:
    yield _text(_MARGIN, top, result.title, 'font-weight="bold" font-size="15"')
    yield _text(_BARS_LEFT, top + _LINE, heading(column), 'fill="#57606a"')
    bars = [(str(next(iter(row.values()))), float(row[column] or 0)) for row in result.rows]
    largest = max(value for _, value in bars)
    for line, (label, value) in enumerate(bars, 2):
        y, width = top + line * _LINE, max(1, round(_LONGEST_BAR * value / largest))
        fill = _OURS if label.startswith("harvester") else _OTHERS
        yield _text(_BARS_LEFT - 8, y, label, 'text-anchor="end"')
        yield f'<rect x="{_BARS_LEFT}" y="{y}" width="{width}" height="18" fill="{fill}"/>'
        yield _text(_BARS_LEFT + width + 6, y, text_of(value))


def _text(x: int, top: int, words: str, style: str = "") -> str:
    return f'<text x="{x}" y="{top + 14}" {style}>{escape(words)}</text>'
