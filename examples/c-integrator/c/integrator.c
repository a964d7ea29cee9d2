#include "integrator.h"

enum { LENGTH = OSCILLATOR_RATE_LEN };

int integrate(double packed[LENGTH], double stiffness, double duration, int steps) {
  static const double ahead[4] = {0, 0.5, 0.5, 1}, weight[4] = {1.0 / 6, 1.0 / 3, 1.0 / 3, 1.0 / 6};
  const double step = duration / steps;
  while (steps-- > 0) {
    double slope[LENGTH] = {0}, trial[LENGTH], change[LENGTH] = {0};
    for (int stage = 0; stage < 4; stage++) {
      for (int i = 0; i < LENGTH; i++) trial[i] = packed[i] + ahead[stage] * step * slope[i];
      const int status = oscillator_rate(slope, trial, stiffness);
      if (status != 0) return status;
      for (int i = 0; i < LENGTH; i++) change[i] += weight[stage] * step * slope[i];
    }
    for (int i = 0; i < LENGTH; i++) packed[i] += change[i];
  }
  return 0;
}
