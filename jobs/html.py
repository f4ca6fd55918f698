"""The frame and the tables that the HTML reports share. All text is escaped here."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from html import escape

STYLE = """
body { font: 15px/1.45 sans-serif; color: #222; background: #fff; max-width: 64em; margin: 2em auto; padding: 0 1em; }
table { border-collapse: collapse; margin: 1em 0; }
th, td { border-bottom: 1px solid #ddd; padding: .3em 1.2em .3em 0; text-align: left; }
figure { display: inline-block; vertical-align: top; margin: .5em 1em .5em 0; }
figcaption { font-size: 13px; max-width: 22em; overflow-wrap: anywhere; white-space: pre-line; }
figure { break-inside: avoid; }
figure:target { outline: 3px solid #222; outline-offset: 4px; }
.swatch { display: inline-block; width: .8em; height: .8em; border: 1px solid #555; margin-right: .4em; }
.map { width: 100%; max-height: 46em; }
"""
MARK = '<meta name="generator" content="Building Change">'


class Markup(str):
    """HTML that is already escaped."""


def _escaped(text: object) -> str:
    return text if isinstance(text, Markup) else escape(str(text))


def with_swatch(colour: str, text: str) -> Markup:
    return Markup(f'<span class="swatch" style="background:{escape(colour)}"></span>{escape(text)}')


def element(tag: str, text: object) -> str:
    return f"<{tag}>{_escaped(text)}</{tag}>"


def table(rows: Iterable[Sequence[object]], heads: Sequence[str] = ()) -> str:
    lines = [[element("th", head) for head in heads], *([element("td", cell) for cell in row] for row in rows)]
    return "<table>" + "".join(f"<tr>{''.join(cells)}</tr>" for cells in lines if cells) + "</table>"


def figure(markup: str, caption: str, anchor: str = "") -> str:
    named = f' id="{escape(anchor)}"' if anchor else ""
    return f"<figure{named}>{markup}{element('figcaption', caption)}</figure>"


def page(title: str, parts: Iterable[str]) -> str:
    """`parts` are markup, as the other functions here give it."""
    head = f'<meta charset="utf-8">{MARK}{element("title", title)}<style>{STYLE}</style>'
    return (
        f"<!DOCTYPE html>\n<html><head>{head}</head><body>\n{element('h1', title)}\n"
        + "\n".join(parts)
        + "\n</body></html>\n"
    )
