"""Draws both populations and their peaks as an SVG picture."""

import csv
import math
import sys

LEFT, RIGHT, TOP, BOTTOM = 60, 700, 50, 330
COLOURS = {"hares": "#0072b2", "lynx": "#d55e00"}

with open(sys.argv[1], newline="") as file:
    rows = [{name: float(value) for name, value in row.items()} for row in csv.DictReader(file)]
with open(sys.argv[2], newline="") as file:
    peaks = list(csv.DictReader(file))
last_year = rows[-1]["year"]
most = 20 * math.ceil(max(row[species] for row in rows for species in COLOURS) / 20)


def x(year: float) -> float:
    return round(LEFT + (RIGHT - LEFT) * year / last_year, 1)


def y(thousands: float) -> float:
    return round(BOTTOM - (BOTTOM - TOP) * thousands / most, 1)


def text(left: float, top: float, words: object, style: str = 'text-anchor="middle"') -> str:
    return f'<text x="{left}" y="{top}" {style}>{words}</text>'


parts = ['<rect width="720" height="380" fill="white"/>']
parts.append(text(LEFT, 28, "Population, in thousands", 'font-weight="bold"'))
parts.append(text((LEFT + RIGHT) / 2, 370, "Year"))
for level in range(0, most + 1, most // 4):
    parts.append(f'<path d="M{LEFT} {y(level)}H{RIGHT}" stroke="#ddd"/>')
    parts.append(text(LEFT - 8, y(level) + 4, level, 'text-anchor="end"'))
parts += [text(x(last_year * n / 4), BOTTOM + 20, f"{last_year * n / 4:g}") for n in range(5)]
for place, (species, colour) in enumerate(COLOURS.items()):
    points = " ".join(f"{x(row['year'])},{y(row[species])}" for row in rows)
    parts.append(f'<polyline points="{points}" fill="none" stroke="{colour}" stroke-width="2"/>')
    parts.append(text(RIGHT - 100 + 60 * place, 28, species, f'fill="{colour}"'))
for peak in peaks:
    centre = f'cx="{x(float(peak["year"]))}" cy="{y(float(peak["thousands"]))}"'
    parts.append(f'<circle {centre} r="4" fill="{COLOURS[peak["species"]]}"/>')
with open(sys.argv[3], "w") as file:
    frame = 'viewBox="0 0 720 380" font-family="sans-serif" font-size="14"'
    print(
        f'<svg xmlns="http://www.w3.org/2000/svg" {frame}>', *parts, "</svg>", sep="\n", file=file
    )
