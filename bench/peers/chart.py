"""A run as an SVG: a panel of bars for each work, each on its own scale from zero."""

from collections.abc import Iterator
from html import escape

from .figures import LIMITS, NAMES, median, number
from .fixture import WORKS
from .results import Results

COLUMNS, MARGIN = 2, 20
PANEL_WIDTH, LABEL_WIDTH, BAR_WIDTH = 430, 150, 205
TITLE_HEIGHT, ROW_HEIGHT, BAR_HEIGHT, PANEL_GAP = 26, 22, 14, 18
# It paints its own ground, so it stays legible on a page whose theme is not the system's.
STYLE = """
text { font: 13px system-ui, sans-serif; fill: #1f2328 }
.title { font-weight: 600 } .unit { font-weight: 400; fill: #59636e }
.ground { fill: #fff } .wardkey { fill: #0969da } .peer { fill: #818b98 }
.limit { fill: none; stroke: #59636e; stroke-dasharray: 3 2 }
@media (prefers-color-scheme: dark) {
  text { fill: #f0f6fc } .unit { fill: #9198a1 } .ground { fill: #0d1117 }
  .wardkey { fill: #4493f8 } .peer { fill: #656c76 } .limit { stroke: #9198a1 }
}
"""
KINDS = {"limit": "limit", "argon2": "limit", "sqlite": "wardkey", "postgres": "wardkey"}

# A title, a unit, and each server's value.
Panel = tuple[str, str, dict[str, float]]


def panels(found: Results) -> Iterator[Panel]:
    for work, title in WORKS.items():
        rates = {server: rate for server in NAMES if (rate := median(found, server, work))}
        yield title, "a second, on one core", rates
    servers = [name for name in NAMES if name in found["servers"] and name not in LIMITS]
    own = found["servers"]
    yield "Idle memory", "MB; less is better", {name: own[name]["idle_mb"] for name in servers}
    yield "Time to ready", "s; less is better", {name: own[name]["ready_s"] for name in servers}


def draw_panel(panel: Panel, left: int, top: int) -> Iterator[str]:
    title, unit, values = panel
    yield (
        f'<text class="title" x="{left}" y="{top + 13}">{escape(title)}'
        f'<tspan class="unit" dx="8">{unit}</tspan></text>'
    )
    for row, (server, value) in enumerate(values.items()):
        x, y = left + LABEL_WIDTH, top + TITLE_HEIGHT + row * ROW_HEIGHT
        width = max(1, round(BAR_WIDTH * value / max(values.values())))
        yield f'<text x="{left}" y="{y + 12}">{NAMES[server]}</text>'
        yield (
            f'<rect class="{KINDS.get(server, "peer")}" x="{x}" y="{y}" '
            f'width="{width}" height="{BAR_HEIGHT}"/>'
        )
        yield f'<text x="{x + width + 6}" y="{y + 12}">{number(value)}</text>'


def draw(found: Results) -> str:
    filled = [panel for panel in panels(found) if panel[2]]
    shapes: list[str] = []
    top = MARGIN
    for first in range(0, len(filled), COLUMNS):
        row = filled[first : first + COLUMNS]
        for column, panel in enumerate(row):
            shapes += draw_panel(panel, MARGIN + column * PANEL_WIDTH, top)
        top += TITLE_HEIGHT + ROW_HEIGHT * max(len(panel[2]) for panel in row) + PANEL_GAP
    size = (COLUMNS * PANEL_WIDTH + MARGIN, top)
    return "\n".join(
        [
            f'<svg xmlns="http://www.w3.org/2000/svg" role="img" viewBox="0 0 {size[0]} {size[1]}" '
            f'width="{size[0]}" height="{size[1]}">',
            "<title>Wardkey beside Keycloak, oidc-provider and the limit</title>",
            f"<style>{STYLE}</style>",
            '<rect class="ground" width="100%" height="100%" rx="6"/>',
            *shapes,
            "</svg>\n",
        ]
    )
