#!/bin/sh
set -e
gcc -O2 -o regrid regrid.c
gfortran -O2 -o balance balance.f90
/usr/bin/python3 - <<'P'
import os, numpy as np
rng = np.random.default_rng(1)
for i in range(4000 * int(os.environ.get("SCALE", 1))):
    os.makedirs(f"data/{i % 40:02}", exist_ok=True)
    np.savetxt(f"data/{i % 40:02}/station_{i:04}.txt", np.c_[rng.gamma(.6, 5, 2500), rng.normal(11, 8, 2500)], fmt="%.3f")
P
