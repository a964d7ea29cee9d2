"""The derived functions, as SciPy uses them."""

import unittest
from typing import Any

import model
import numpy as np
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.sparse import csr_array

Y, K = [1.0, 2.0, 3.0], [0.5, 4.0, 2.0]
JACOBIAN = np.array([[-0.5, 6, 4], [0.5, -22, -4], [0, 16, 0]])
TIGHT: dict[str, Any] = {"rtol": 1e-9, "atol": 1e-12}


class Derived(unittest.TestCase):
    def test_jacobians_are_matrices(self) -> None:
        assert_array_equal(model.rhs_jacobian(0, Y, K), JACOBIAN, strict=True)
        assert_array_equal(model.rhs_parameter_jacobian(0, Y, K), [[-1, 0, 6], [1, -4, -6], [0, 4, 0]])
        assert_array_equal(model.rhs_jvp(0, Y, K, [1, 0, 2]), JACOBIAN @ [1, 0, 2])
        self.assertEqual(model.spin_parameter_jacobian(0, np.eye(2), np.eye(2), 1).shape, (4, 5))

    def test_the_sparse_jacobian_is_a_scipy_matrix(self) -> None:
        parts = (model.rhs_jacobian_sparse(0, Y, K), model.RHS_JACOBIAN_COLUMNS, model.RHS_JACOBIAN_ROW_OFFSETS)
        for matrix in model.rhs_jacobian_csr(0, Y, K), csr_array(parts, shape=(3, 3)):
            self.assertEqual(matrix.nnz, 7)
            assert_array_equal(matrix.toarray(), JACOBIAN)
        model.rhs_jacobian_csr(0, [0, 0, 0], K).eliminate_zeros()
        assert_array_equal(model.rhs_jacobian_csr(0, Y, K).toarray(), JACOBIAN)

    def test_a_function_gives_the_pattern(self) -> None:
        row_offsets, columns = model.rhs_jacobian_pattern()
        assert_array_equal(row_offsets, [0, 3, 6, 7])
        assert_array_equal(columns, [0, 1, 2, 0, 1, 2, 1])

    def test_stiff_solvers_take_the_functions_as_they_are(self) -> None:
        dense, sparse = model.rhs_jacobian, model.rhs_jacobian_csr
        for method, jac in ("Radau", dense), ("BDF", dense), ("LSODA", dense), ("Radau", sparse), ("BDF", sparse):
            k = [0.04, 3e7, 1e4]
            solution = solve_ivp(model.rhs, (0, 40), [1, 0, 0], method, jac=jac, args=(k,), rtol=1e-6, atol=1e-10)
            assert_allclose(solution.y[:, -1], [0.7158271, 9.185535e-6, 0.2841637], rtol=1e-4)
            self.assertGreater(solution.njev, 0)

    def test_a_state_may_be_a_matrix_or_a_scalar(self) -> None:
        for method in "Radau", "BDF", "LSODA":
            start, args = np.eye(2).ravel(), (model.TURN, 2)
            solution = solve_ivp(model.spin, (0, 1), start, method, jac=model.spin_jacobian, args=args, **TIGHT)
            assert_allclose(solution.y[:, -1].reshape(2, 2), expm(2 * model.TURN), rtol=1e-5)
            solution = solve_ivp(model.decay, (0, 1), [1], method, jac=model.decay_jacobian, args=(2,), **TIGHT)
            assert_allclose(solution.y[0, -1], np.exp(-2), rtol=1e-5)

    def test_views_name_the_blocks_of_a_packed_state(self) -> None:
        packed = model.spin_variational_initial([[1, 2], [3, 4]])
        view = model.spin_variational_view(packed)
        assert_array_equal(view.state, [1, 2, 3, 4])
        assert_array_equal(view.by_initial, np.eye(4))
        assert_array_equal(view.by_a, np.zeros((4, 4)), strict=True)
        view.by_gain[...] = [5, 6, 7, 8]
        assert_array_equal(packed[-4:], [5, 6, 7, 8])

        solution = solve_ivp(model.decay_variational, (0, 1), model.decay_variational_initial(3), args=(2,), **TIGHT)
        by_k = model.decay_variational_view(solution.y).by_k
        assert_allclose(by_k, [-3 * solution.t * np.exp(-2 * solution.t)], rtol=1e-6)

    def test_the_sensitivity_has_no_block_for_the_initial_state(self) -> None:
        view = model.spin_sensitivity_view(model.spin_sensitivity_initial([[1, 2], [3, 4]]))
        self.assertEqual(view._fields, ("state", "by_a", "by_gain"))
        assert_array_equal(view.state, [1, 2, 3, 4])
        assert_array_equal(view.by_a, np.zeros((4, 4)), strict=True)

        solution = solve_ivp(model.decay_sensitivity, (0, 1), model.decay_sensitivity_initial(3), args=(2,), **TIGHT)
        by_k = model.decay_sensitivity_view(solution.y).by_k
        assert_allclose(by_k, [-3 * solution.t * np.exp(-2 * solution.t)], rtol=1e-6)

    def test_externs_go_in_args(self) -> None:
        args = (2, lambda t: [1, 0])
        solution = solve_ivp(model.drift, (0, 1), [0, 1], "Radau", jac=model.drift_jacobian, args=args, **TIGHT)
        assert_allclose(solution.y[:, -1], [1 - np.exp(-2), np.exp(-2)], rtol=1e-6)
