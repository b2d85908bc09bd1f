"""Pieces of a self-contained HTML page. Every plain string is escaped; `Html` is not."""

import base64
import io
from collections.abc import Iterable, Sequence
from html import escape
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#009e73", "#d55e00", "#cc79a7", "#e69f00", "#56b4e9", "#555555")
STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2430; background: #fff;
       max-width: 68rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word }
h1 { font-size: 1.7rem; margin-bottom: .5rem }
h2 { font-size: 1.2rem; margin-top: 2.2rem; border-bottom: 1px solid #d8dde3 }
p, li { max-width: 52rem }
figure { margin: 1rem 0 } img { max-width: 100% }
figcaption { color: #55606e; font-size: .9rem }
.table { overflow-x: auto; margin: .8rem 0 }
table { border-collapse: collapse; font-size: .92rem; font-variant-numeric: tabular-nums }
th, td { text-align: left; vertical-align: top; padding: .25rem 1.2rem .25rem 0;
         border-bottom: 1px solid #e6e9ed }
th { border-bottom-color: #9aa4b0 }
.notice { padding: .6rem 1rem; border-left: 4px solid #d55e00; background: #fdf1e8 }
.notice.good { border-color: #009e73; background: #e9f7f2 }
summary { cursor: pointer; font-weight: 600; margin: .4rem 0 }
.cards { display: grid; grid-template-columns: repeat(auto-fill, minmax(13rem, 1fr)); gap: 0 1rem }
.cards figure { break-inside: avoid } .cards svg { border: 1px solid #d8dde3 }
code { background: #f1f3f5; padding: .1rem .3rem }
"""


class Html(str):
    """Markup that is ready for the page."""


def tag(name: str, *content: object, css: str = "") -> Html:
    """An element round `content`, which is escaped unless it is `Html`."""
    inner = "".join(part if isinstance(part, Html) else escape(str(part)) for part in content)
    attribute = f' class="{escape(css)}"' if css else ""
    return Html(f"<{name}{attribute}>{inner}</{name}>")


def section(title: str, *content: object) -> Html:
    """A heading and what follows it."""
    return tag("section", tag("h2", title), *content)


def notice(*content: object, good: bool = False) -> Html:
    """A paragraph that stands out: a warning, or with `good` a reassurance."""
    return tag("p", *content, css="notice good" if good else "notice")


def bullets(items: Iterable[object]) -> Html:
    """An unordered list."""
    return tag("ul", *(tag("li", item) for item in items))


def table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> Html:
    """A table; an empty `header` gives no header row."""
    head = [tag("tr", *(tag("th", cell) for cell in header))] if header else []
    body = (tag("tr", *(tag("td", cell) for cell in row)) for row in rows)
    return tag("div", tag("table", *head, *body), css="table")


def folded(summary: str, *content: object) -> Html:
    """Content that opens on a click."""
    return tag("details", tag("summary", summary), *content)


def new_figure(width: float, height: float, arranged: bool = True) -> "Figure":
    """An empty figure, in inches, that needs no pyplot. If `arranged`, it lays itself out."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    figure = Figure(figsize=(width, height), constrained_layout=arranged)
    FigureCanvasAgg(figure)
    return figure


def tidy(axes: "Axes") -> None:
    """Give 2-D axes the look that all of the reports share."""
    for side in ("top", "right"):
        axes.spines[side].set_visible(False)
    axes.grid(color="#e6e9ed", linewidth=0.6)
    axes.set_axisbelow(True)
    axes.tick_params(labelsize=9)


def plain(text: str) -> str:
    """A user's text for a label, so that Matplotlib does not read it as mathematics."""
    return text.replace("$", r"\$")


def png(figure: "Figure", dpi: int = 130) -> bytes:
    """The figure as a PNG file, the same bytes for the same figure."""
    stream = io.BytesIO()
    figure.savefig(stream, format="png", dpi=dpi, facecolor="white", metadata={"Software": None})
    return stream.getvalue()


def picture(figure: "Figure", caption: str) -> Html:
    """The figure, embedded, above its caption."""
    data = base64.b64encode(png(figure)).decode("ascii")
    size = f'width="{figure.get_figwidth() * 100:.0f}"'
    image = Html(f'<img alt="{escape(caption)}" {size} src="data:image/png;base64,{data}">')
    return tag("figure", image, tag("figcaption", caption))


def page(title: str, *content: object) -> str:
    """The whole document, with `title` as its first heading. It loads nothing from elsewhere."""
    head = Html(
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width,initial-scale=1">'
        f"{tag('title', title)}<style>{STYLE}</style>"
    )
    body = tag("body", tag("h1", title), *content)
    return f'<!DOCTYPE html>\n<html lang="en">{tag("head", head)}{body}</html>\n'
