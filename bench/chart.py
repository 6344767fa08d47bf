"""Draws the ratios in the table of results as an SVG bar chart."""

from xml.sax.saxutils import escape

from report import NAME, PLAIN_RATIO, RPR_RATIO, read_table

TITLE = "Time as a multiple of the floor (shorter is better)"
SERIES = (("rpr", RPR_RATIO, "#1f5fa8"), ("plain SQL", PLAIN_RATIO, "#e8a33d"))

# A few ratios are in the thousands. Their bars are broken off, to keep the rest legible.
LONGEST = 20
TICKS = (1, 5, 10, 15, 20)

# In pixels
WIDTH = 780
LEFT = 150
TOP = 66
UNIT = 28
BAR = 12
ROW = 32


def text(x: float, y: float, content: str, size: int = 12, anchor: str = "start") -> str:
    return (
        f'<text x="{x:g}" y="{y:g}" font-size="{size}" text-anchor="{anchor}">'
        f"{escape(content)}</text>"
    )


def box(x: float, y: float, width: float, height: float, colour: str) -> str:
    return f'<rect x="{x:g}" y="{y:g}" width="{width:g}" height="{height:g}" fill="{colour}"/>'


def legend() -> list[str]:
    shapes = [text(12, 24, TITLE, size=15)]
    for i, (label, _, colour) in enumerate(SERIES):
        x = WIDTH - 170 + 64 * i
        shapes += [box(x, 13, BAR, BAR, colour), text(x + BAR + 5, 24, label)]
    return shapes


def grid(bottom: int) -> list[str]:
    shapes = []
    for tick in TICKS:
        x = LEFT + tick * UNIT
        shapes += [
            box(x, TOP - 8, 1, bottom - TOP + 8, "#888" if tick == 1 else "#e4e4e4"),
            text(x, TOP - 14, "floor" if tick == 1 else f"{tick}×", anchor="middle"),
        ]
    return shapes


def bar(y: int, cell: str, colour: str) -> list[str]:
    ratio = float(cell.lstrip("> ").replace(",", ""))
    end = LEFT + min(ratio, LONGEST) * UNIT
    shapes = [
        box(LEFT, y, end - LEFT, BAR, colour),
        text(max(end, LEFT + UNIT) + 5, y + BAR - 2, cell, size=11),
    ]
    if ratio > LONGEST:
        shapes += [box(end - gap, y, 3, BAR, "#fff") for gap in (8, 15)]
    return shapes


def draw(table: str) -> str:
    rows = read_table(table)
    bottom = TOP + ROW * len(rows)
    # Its own background keeps the chart legible on a dark page.
    shapes = [box(0, 0, WIDTH, bottom + 8, "#fff"), *legend(), *grid(bottom)]

    for i, row in enumerate(rows):
        y = TOP + ROW * i
        shapes.append(text(LEFT - 8, y + BAR + 4, row[NAME], anchor="end"))
        for j, (_, column, colour) in enumerate(SERIES):
            shapes += bar(y + BAR * j, row[column], colour)

    opening = (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{bottom + 8}" '
        f'viewBox="0 0 {WIDTH} {bottom + 8}" role="img" fill="#222" '
        'font-family="Helvetica, Arial, DejaVu Sans, sans-serif">'
    )
    return "\n".join([opening, f"<title>{TITLE}</title>", *shapes, "</svg>\n"])
