#!/bin/sh
# Hares and lynx in the Lotka-Volterra model: simulate, measure the cycle, draw it.
set -e
mkdir -p out
python3 simulate.py parameters.csv > out/populations.csv
python3 find_peaks.py < out/populations.csv > out/peaks.csv
python3 summarize.py out/peaks.csv
python3 draw.py out/populations.csv out/peaks.csv out/cycles.svg
