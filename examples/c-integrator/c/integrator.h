#ifndef INTEGRATOR_H
#define INTEGRATOR_H

#include "oscillator.h"

/* Advances the packed state by the classical Runge-Kutta method. Returns 0, or the right-hand side's status. */
int integrate(double packed[OSCILLATOR_RATE_LEN], double stiffness, double duration, int steps);

#endif
