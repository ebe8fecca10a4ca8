"""Prints the length of the cycle, and how far the lynx trail the hares."""

import csv
import sys

with open(sys.argv[1], newline="") as file:
    peaks = list(csv.DictReader(file))
hares, lynx = ([float(p["year"]) for p in peaks if p["species"] == s] for s in ("hares", "lynx"))
if len(hares) < 2 or not lynx or lynx[-1] < hares[0]:
    sys.exit("There is no full cycle. Simulate more years.")
print(f"Hares peak every {(hares[-1] - hares[0]) / (len(hares) - 1):.1f} years.")
print(f"Lynx peak {min(year for year in lynx if year >= hares[0]) - hares[0]:.1f} years later.")
