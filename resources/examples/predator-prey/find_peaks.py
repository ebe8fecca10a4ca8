"""Lists the times at which each population stops growing."""

import csv
import sys

rows = list(csv.DictReader(sys.stdin))
print("species,year,thousands")
for species in ("hares", "lynx"):
    counts = [float(row[species]) for row in rows]
    for index in range(1, len(rows) - 1):
        if counts[index - 1] < counts[index] >= counts[index + 1]:
            print(species, rows[index]["year"], counts[index], sep=",")
