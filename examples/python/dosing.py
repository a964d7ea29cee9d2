import landau
import matplotlib.pyplot as plt
import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import least_squares

problem = landau.Problem(
    "dosing.landau", "rhs", state="y", parameters=["k"], time="t", output="level", events=[("due", "dose")]
)


def solve(times: ArrayLike, k: ArrayLike) -> landau.Solution:
    return problem.solve(times, {"y": [0, 0], "k": k}, by=["k"])


times = np.add.outer([0, 12, 24, 36], [1, 1.5, 2, 3, 5, 8, 11]).ravel()
measured = solve(times, [1.1, 4.5, 0.8]).output + np.random.default_rng(1).normal(0, 0.05, times.size)

fit = least_squares(lambda k: solve(times, k).output - measured, [2, 3, 0.3], lambda k: solve(times, k).by["k"][:, 0])
print("absorption {:.2f} /h, clearance {:.2f} L/h, lag {:.2f} h".format(*fit.x))

hours = np.linspace(0, 48, 481)
plt.plot(times, measured, "o", hours, solve(hours, fit.x).output)
plt.gca().set(xlabel="hours", ylabel="mg/L")
plt.savefig("dosing.png")
