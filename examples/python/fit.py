"""Fits two rate constants. First run: landau build reaction.landau --lang python --ode rhs:y:k"""

import numpy as np
import reaction
from numpy.typing import ArrayLike
from scipy.integrate import solve_ivp
from scipy.optimize import least_squares

TIMES = np.arange(1.0, 9.0)
MEASURED_B = np.array([0.4510, 0.5932, 0.5969, 0.5439, 0.4728, 0.4007, 0.3348, 0.2775])


def simulate(k: ArrayLike) -> reaction.RhsVariationalView:
    """The amounts and their derivatives at each time, starting from pure A."""
    start = reaction.rhs_variational_initial([1, 0])
    solution = solve_ivp(reaction.rhs_variational, (0, 8), start, t_eval=TIMES, args=(k,), rtol=1e-8, atol=1e-10)
    return reaction.rhs_variational_view(solution.y)


fit = least_squares(lambda k: simulate(k).state[1] - MEASURED_B, [0.5, 0.3], jac=lambda k: simulate(k).by_k[1].T)
print(f"k = {fit.x[0]:.3f}, {fit.x[1]:.3f}")
