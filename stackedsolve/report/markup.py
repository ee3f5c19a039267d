"""The parts of an HTML page. All text that goes in is escaped here."""

from __future__ import annotations

import base64
import hashlib
from collections.abc import Iterable, Mapping
from html import escape
from pathlib import Path

from matplotlib.figure import Figure

from stackedsolve import __version__
from stackedsolve.report.plots import rendered

_FOLDER = Path(__file__).parent


def table_of(heads: Iterable[str], rows: Iterable[Iterable[str]], kind: str = "numbers") -> str:
    head = "".join(f"<th>{escape(text)}</th>" for text in heads)
    body = "\n".join("<tr>" + "".join(f"<td>{escape(text)}</td>" for text in row) + "</tr>" for row in rows)
    table = f'<table class="{kind}"><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>'
    return f'<div class="scroll">{table}</div>'


def searchable(heading: str, tables: str) -> str:
    return (
        f'<section><h2>{heading}</h2><input type="search" aria-label="Search" '
        f'placeholder="Search names and descriptions, or px*"> <output></output>{tables}</section>'
    )


def image(figure: Figure) -> str:
    content = base64.b64encode(rendered(figure, "svg")).decode()
    return f'<img alt="{escape(figure.get_suptitle())}" src="data:image/svg+xml;base64,{content}">'


def shipped_text(*names: str) -> str:
    return "\n".join((_FOLDER / name).read_text(encoding="utf-8") for name in names)


def document(title: str, facts: Mapping[str, str], sections: list[str]) -> str:
    style = shipped_text("uplot/uPlot.min.css", "page.css")
    script = f"/* uPlot\n{shipped_text('uplot/LICENSE')}*/\n" + shipped_text(
        "uplot/uPlot.iife.min.js", "page.js", "explorer.js"
    )
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = f"default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'sha256-{digest}'"
    listed = "".join(f"<div><dt>{name}</dt><dd>{escape(fact)}</dd></div>" for name, fact in facts.items())
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape(title)}</title><style>{style}</style></head>\n"
        f"<body><header><h1>{escape(title)}</h1><dl>{listed}</dl></header>\n{''.join(sections)}\n"
        f"<footer>stackedsolve {__version__}</footer><script>{script}</script></body></html>\n"
    )
