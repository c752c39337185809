"""What the HTML reports share. Each is one file, with no script and nothing fetched."""

from collections.abc import Iterable, Iterator
from html import escape

from xpdr.errors import printable

_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"


def as_text(value: object) -> str:
    return escape(printable(str(value)))


def page_start(title: str, style: str) -> str:
    return (
        '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n<link rel="icon" href="data:,">\n'
        f"<title>{as_text(title)}</title>\n<style>\n{style}</style>"
    )


def table(titles: Iterable[str], rows: Iterable[Iterable[str]]) -> Iterator[str]:
    """The cells are HTML."""
    yield f'<div class="wide"><table><thead><tr>{"".join(f"<th>{title}" for title in titles)}<tbody>'
    yield from (f"<tr>{''.join(f'<td>{cell}' for cell in row)}" for row in rows)
    yield "</table></div>"
