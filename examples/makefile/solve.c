/* Solves Kepler's equation by Newton's method. */
#include "kepler.h"
#include <stdio.h>

int main(void) {
  double anomaly = 1, out[KEPLER_MEAN_ANOMALY_LEN];
  for (int step = 0; step < 8; step++) {
    if (kepler_mean_anomaly(out, anomaly, 0.5) != 0) return 1;
    anomaly -= (out[0] - 1) / out[1];
  }
  printf("%.12f\n", anomaly);
  return 0;
}
