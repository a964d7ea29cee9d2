"""Solves Kepler's equation by Newton's method."""

import ctypes
import sys

mean_anomaly = ctypes.CDLL(sys.argv[1]).kepler_mean_anomaly
mean_anomaly.argtypes = [ctypes.c_double * 3, ctypes.c_double, ctypes.c_double]

out = (ctypes.c_double * 3)()
anomaly: float = 1.0
for _ in range(8):
    if mean_anomaly(out, anomaly, 0.5) != 0:
        raise MemoryError
    anomaly -= (out[0] - 1) / out[1]
print(f"{anomaly:.12f}")
