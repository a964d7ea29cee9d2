"""A model, whose constants come at run time."""

import pickle
import unittest

import graph
import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

# One edge is there twice, and the last node has none.
EDGES = np.array([[0, 1], [3, 1], [2, 0], [0, 1], [4, 3]])
Y, WEIGHT = np.array([0.1, 0.7, -0.4, 1.9, 1.2, 3.0]), np.arange(1.0, 6.0)


class RunTime(unittest.TestCase):
    def setUp(self) -> None:
        self.model = graph.Model(N=6, E=5, EDGES=EDGES, GAIN=0.5)

    def test_models_of_several_sizes_agree_with_numpy(self) -> None:
        for model in self.model, graph.Model(N=2, E=1, EDGES=[[1, 0]], GAIN=3):
            y, weight = Y[: model.N], WEIGHT[: model.E]
            incidence = np.eye(model.N)[model.EDGES[:, 1]] - np.eye(model.N)[model.EDGES[:, 0]]
            spread, angles = -model.GAIN * incidence.T * weight, incidence @ y
            assert_allclose(model.rhs(y, weight), spread @ np.sin(angles), rtol=1e-13)
            jacobian, expected = model.rhs_jacobian_csr(y, weight), spread * np.cos(angles) @ incidence
            assert_allclose(jacobian.toarray(), expected, rtol=1e-13)
            self.assertEqual(jacobian.nnz, np.count_nonzero(expected))

    def test_the_sensitivity_is_the_variational_without_the_initial_state(self) -> None:
        model = self.model
        short, full = model.rhs_sensitivity_initial(Y), model.rhs_variational_initial(Y)
        assert_array_equal(short, np.append(Y, np.zeros(30)))
        for view in model.rhs_sensitivity_view(short), model.rhs_variational_view(full):
            view.by_weight[...] = np.arange(30).reshape(6, 5) ** 2
        found = model.rhs_sensitivity_view(model.rhs_sensitivity(short, WEIGHT))
        expected = model.rhs_variational_view(model.rhs_variational(full, WEIGHT))
        self.assertEqual(found._fields, ("state", "by_weight"))
        assert_array_equal(found.state, expected.state)
        assert_allclose(found.by_weight, expected.by_weight, rtol=1e-13)

    def test_it_has_only_what_depends_on_its_constants(self) -> None:
        self.assertEqual((self.model.N, self.model.GAIN, self.model.ENDS, graph.twice(2)), (6, 0.5, 10, 4))
        assert_array_equal(self.model.EDGES, EDGES)
        self.assertFalse(hasattr(graph, "rhs") or hasattr(self.model, "twice"))

    def test_an_index_just_out_of_range_is_refused_with_its_line_and_constant(self) -> None:
        graph.Model(N=5, E=5, EDGES=EDGES, GAIN=1)
        for n, edges, index in (4, EDGES, 4), (5, EDGES - 1, -1):
            with self.assertRaisesRegex(ValueError, f"graph.landau:10: the index {index} is out of range.*`EDGES`"):
                graph.Model(N=n, E=5, EDGES=edges, GAIN=1)

    def test_wrong_lengths_are_refused(self) -> None:
        with self.assertRaisesRegex(ValueError, "graph.landau:4: `EDGES` needs 12 elements, but has 10"):
            graph.Model(N=6, E=6, EDGES=EDGES, GAIN=1)
        with self.assertRaisesRegex(ValueError, r"`y` of `rhs` must have the shape \(6,\)"):
            self.model.rhs(Y[:5], WEIGHT)
        with self.assertRaisesRegex(ValueError, r"`weight` of `rhs` must have the shape \(5,\)"):
            self.model.rhs(Y, Y)

    def test_it_never_changes(self) -> None:
        edges = EDGES.astype(np.intc)
        model = graph.Model(N=6, E=5, EDGES=edges, GAIN=0.5)
        edges[...] = 0
        with self.assertRaises(AttributeError):
            model.N = 7
        with self.assertRaisesRegex(ValueError, "read-only"):
            model.EDGES[0, 0] = 5
        assert_array_equal(model.rhs(Y, WEIGHT), self.model.rhs(Y, WEIGHT))

    def test_a_pickled_model_outlives_the_original(self) -> None:
        expected, pickled = self.model.rhs(Y, WEIGHT), pickle.dumps(self.model)
        del self.model
        assert_array_equal(pickle.loads(pickled).rhs(Y, WEIGHT), expected)
