"""No estimate of a measured vertex is below the true error."""

import numpy as np
import pytest

import qttparquet as qp
from tests.oracles.reference import DATA
from tests.oracles.two_particle import box, errors_of_measured, of_closed_forms
from tests.readers.writers import noise


def read(atom, values, U=None, scatter=0):
    green = atom.exact.green(np.arange(300)) + noise(scatter, 300)
    return qp.read_vertex(values, green=green, U=atom.U if U is None else U, beta=atom.beta)


def assert_honest(vertex, atom):
    for name, error in errors_of_measured(vertex, atom.exact, atom.exact.sigma).items():
        assert error < vertex.errors[name], name
        if name in ("Gamma", "Lambda"):  # the error of a few numbers may be small by chance
            assert vertex.errors[name] < 60 * error + 1e-4, name


@pytest.mark.parametrize(("beta", "half", "largest_m"), [(2, 12, 2), (2, 12, 3), (8, 16, 2)])
def test_few_bosonic_frequencies(beta, half, largest_m):
    atom = qp.HubbardAtom(1, beta)
    vertex = read(atom, of_closed_forms(atom, *box(half, largest_m)))
    assert {"Lambda", "Sigma"} < {*vertex.errors}
    assert_honest(vertex, atom)


@pytest.mark.filterwarnings("ignore:.*(too few|the error of)")
@pytest.mark.parametrize(("largest_m", "of_green"), [(0, 0), (1, 1e-5), (5, 0), (5, 1e-5)])
def test_noise(largest_m, of_green):
    atom = qp.HubbardAtom(1, 2)
    values = of_closed_forms(atom, *box(12, largest_m))
    assert_honest(read(atom, values + noise(1e-5, values.shape, 1), scatter=of_green), atom)


def test_the_noisy_sample(sample):
    noisy = qp.read_vertex(DATA / "g2/w2dyn_worm_noisy.hdf5")
    for name, error in errors_of_measured(noisy, sample, sample.sigma).items():
        assert error < noisy.errors[name], name


@pytest.mark.filterwarnings("ignore:.*(too few|the error of)")
@pytest.mark.parametrize(("largest_m", "scatter"), [(1, 0), (5, 0), (5, 1e-6)])
def test_an_outlier_is_named_and_counted(largest_m, scatter):
    atom = qp.HubbardAtom(1, 2)
    values = of_closed_forms(atom, *box(12, largest_m))
    values = values + noise(scatter, values.shape)
    values[1, 13, 12, largest_m] += 1e-3
    with pytest.warns(
        RuntimeWarning, match=r"outlier at \(n, n', m\) = \(-?[012], -?[012], [01]\)"
    ):
        assert_honest(read(atom, values), atom)


@pytest.mark.filterwarnings("ignore:.*(too few|the error of|divergence)")
@pytest.mark.parametrize("largest_m", [0, 1, 3])
@pytest.mark.parametrize("U", [0, 1.2, -1])
def test_a_wrong_u_is_warned_of(largest_m, U):
    atom = qp.HubbardAtom(1, 2)
    with pytest.warns(RuntimeWarning, match=r"tends to (0\.9|1).* U is wrong"):
        read(atom, of_closed_forms(atom, *box(12, largest_m)), U)
