"""Integrates the Lotka-Volterra equations by the fourth-order Runge-Kutta method."""

import csv
import sys

STEPS_PER_YEAR = 20

with open(sys.argv[1], newline="", encoding="utf-8-sig") as file:
    given = {row["name"]: float(row["value"]) for row in csv.DictReader(file)}


def growth(hares: float, lynx: float) -> tuple[float, float]:
    return (
        hares * (given["birth"] - given["predation"] * lynx),
        lynx * (given["conversion"] * hares - given["death"]),
    )


hares, lynx, dt = given["hares"], given["lynx"], 1 / STEPS_PER_YEAR
print("year,hares,lynx")
for step in range(round(given["years"] * STEPS_PER_YEAR) + 1):
    print(f"{step * dt:.2f},{hares:.4f},{lynx:.4f}")
    a = growth(hares, lynx)
    b = growth(hares + dt / 2 * a[0], lynx + dt / 2 * a[1])
    c = growth(hares + dt / 2 * b[0], lynx + dt / 2 * b[1])
    d = growth(hares + dt * c[0], lynx + dt * c[1])
    hares += dt / 6 * (a[0] + 2 * b[0] + 2 * c[0] + d[0])
    lynx += dt / 6 * (a[1] + 2 * b[1] + 2 * c[1] + d[1])
