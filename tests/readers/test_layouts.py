"""Every layout gives the same bath however it was saved, and a wrong file names its fault."""

import re
import shutil

import h5py
import numpy as np
import pytest

import qttparquet as qp
from tests.oracles.distance import distance, scales
from tests.oracles.reference import DATA, DOPED_BATH, DOPED_MODEL

BATHS = DATA / "baths"
TABLES = ["delta.dat", "delta_both_signs.csv", "solver.hyb.in", "deltaiw"]
TEXTS = [*TABLES, "hubb.andpar", "hamiltonian.restart"]
NU = (2 * scales(2**20, 100) + 1) * np.pi / 4
NUMBER = r"-?\d+\.\d+(?:[eE][+-]?\d+)?"


def read(path, name=None):
    return qp.read_bath(path, "w2dynamics" if (name or path.name) == "deltaiw" else None)


def rewritten(tmp_path, name, change):
    content = change((BATHS / name).read_text())
    path = tmp_path / "bath"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def by_line(change):
    return lambda text: "\n".join(change(text.splitlines())) + "\n"


def by_number(change):
    return lambda text: re.sub(NUMBER + r"(?![\dd])", lambda match: change(float(match[0])), text)


def separated_by(separator):
    return by_line(lambda lines: [separator.join(re.split(r"[,\s]+", x.strip())) for x in lines])


@pytest.mark.parametrize("name", [*TEXTS, "delta_triqs.h5"])
def test_each_layout_gives_the_same_solution(name):
    bath = read(BATHS / name)
    assert bath.beta == (None if name == "hamiltonian.restart" else 4)
    assert bath.mu == (0.1 if name == "hubb.andpar" else None)
    models = (qp.AndersonImpurity(1, 4, bath, level=-0.1), DOPED_MODEL)
    assert distance(*(qp.solve(x, 1e-9, R=4, engine="dense") for x in models)) < 1e-8
    assert bath(NU) == pytest.approx(DOPED_BATH(NU), abs=2e-8)


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize(
    "change",
    [
        lambda text: "Bath of run 7, 2 levels\n\n# comment 1 2 3\n" + text + "\n! the end",
        lambda text: text.replace("\n", "  # note\n\n"),
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r").encode("utf-16"),
        lambda text: ("# Schrödinger\n" + text).encode("cp1252"),
        lambda text: text.replace(" -", " −"),
        separated_by("\t"),
        separated_by(","),
        separated_by(" ; "),
        by_number(lambda x: f"{x:.10E}".replace("E", "D")),
    ],
)
def test_files_as_people_save_them(tmp_path, name, change):
    assert read(rewritten(tmp_path, name, change), name)(NU) == pytest.approx(
        DOPED_BATH(NU), abs=2e-8
    )


@pytest.mark.parametrize("name", TABLES)
@pytest.mark.parametrize(
    ("change", "allowed"),
    [
        (by_line(lambda lines: np.random.default_rng(0).permutation(lines)), 2e-8),
        (lambda text: "200 4.0\n" + text + text, 2e-8),
        (lambda text: separated_by(";")(text).replace(".", ","), 2e-8),
        (lambda text: separated_by(";")(text).replace(".", ",", 100), 2e-8),
        (by_number(lambda x: f"{x:.4f}"), 1e-4),
        (by_number(lambda x: f"{x:.3g}"), 1e-3),
        (by_number(lambda x: repr(float(np.float32(x)))), 1e-7),
    ],
)
def test_tables_in_any_order_and_precision(tmp_path, name, change, allowed):
    bath = read(rewritten(tmp_path, name, change), name)
    assert bath.beta == 4
    assert bath(NU) == pytest.approx(DOPED_BATH(NU), abs=allowed)


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("nu,Im Delta,Re Delta", "nu im re"),
        ("Re,Im,w", "re im nu"),
        (",nu,re,im", "n nu re im"),
        ("", "nu re im error error"),
        ("", "nu re im re im"),
        ("", "im re nu"),
    ],
)
def test_other_columns(tmp_path, header, columns):
    n = np.arange(100)
    nu = (2 * n + 1) * np.pi / 4
    data = {
        "n": n,
        "nu": nu,
        "re": DOPED_BATH(nu).real,
        "im": DOPED_BATH(nu).imag,
        "error": 1e-5 + 0 * n,
    }
    np.savetxt(
        tmp_path / "bath",
        np.transpose([data[x] for x in columns.split()]),
        delimiter=",",
        header=header,
    )
    assert qp.read_bath(tmp_path / "bath")(NU) == pytest.approx(DOPED_BATH(NU), abs=1e-9)


def test_a_beta_that_the_digits_cannot_hold(tmp_path):
    nu = (2 * np.arange(100) + 1) * np.pi / (10 / 3)
    np.savetxt(
        tmp_path / "bath", np.transpose([nu, DOPED_BATH(nu).real, DOPED_BATH(nu).imag]), "%.3f"
    )
    model = qp.AndersonImpurity(0, 10 / 3, qp.read_bath(tmp_path / "bath"))
    assert qp.solve(model).green(0) == pytest.approx(1 / (1j * nu[0] - DOPED_BATH(nu[0])), abs=1e-3)


@pytest.mark.parametrize(
    ("name", "change", "match"),
    [
        ("delta.dat", by_line(lambda x: x[:50] + x[51:]), "line 51: there is a gap between"),
        ("delta.dat", by_line(lambda x: x[1:]), "line 1: there is a gap at the start"),
        ("delta.dat", by_line(lambda x: x[:5]), "line 5: the table is too short for a tail"),
        ("delta.dat", by_line(lambda x: ["0 0.1 -0.6", *x]), "line 1: ν = 0"),
        (
            "delta.dat",
            by_line(lambda x: [*x, "315.2 0 -0.0019", "315.3 0 -1e-3"]),
            "line 201.*another β",
        ),
        ("delta.dat", lambda x: x.replace(" -", " "), 'line 1: Im Δ > 0.*format="w2dynamics"'),
        ("delta.dat", lambda x: x.replace("0.024202374788", "NaN"), "line 2: 'NaN' is not"),
        ("delta.dat", lambda x: x.replace("0.024202374788", "0.02x"), "line 2: '0.02x' is not"),
        ("delta.dat", lambda x: x.replace("0.098948136357", "NA"), "line 1: 'NA' is not"),
        ("delta.dat", lambda x: re.sub(r"-(\S+)", r"(\1)", x), "line 1: .*sign in front"),
        ("delta.dat", lambda x: "~" + x.lstrip(), "line 1: '~0.78"),
        ("delta.dat", lambda x: x[:-20], "line 200: expected 3 numbers"),
        ("delta.dat", lambda x: x + x.replace(" -0.5", " -0.6"), "line 201: .*spins differ"),
        (
            "delta.dat",
            by_line(lambda x: [row + row[20:] * 3 for row in x]),
            "line 1: .*several orbitals",
        ),
        ("delta.dat", by_line(lambda x: [row[:41] for row in x]), "line 1: a table of 2 columns"),
        ("delta.dat", lambda x: "nothing\n", "no table"),
        ("delta_both_signs.csv", lambda x: x.replace(",0.508", ",0.408"), "line 202: .*conjugate"),
        ("deltaiw", lambda x: x, 'line 1: Im Δ > 0.*format="w2dynamics"'),
        ("deltaiw", lambda x: x.replace("2.4202", "2.4302", 1), "line 2: the spins differ"),
        ("solver.hyb.in", lambda x: x.replace("0.0242", "0.0243", 1), "line 204: the spins differ"),
        ("solver.hyb.in", by_line(lambda x: x[:300]), "line 300: the spins differ"),
        (
            "solver.hyb.in",
            lambda x: x + x.replace("  1  ", "  3  "),
            "line 405: .*several orbitals",
        ),
        ("hubb.andpar", by_line(lambda x: x[:-1]), "line 12: 2 energies call for"),
        ("hubb.andpar", lambda x: x.replace("0.600", "0.6o0"), "line 13: '0.6o0"),
        (
            "hamiltonian.restart",
            lambda x: x.replace("Vk_l1", "Vk_l2"),
            "line 1: .*several orbitals",
        ),
        ("hamiltonian.restart", lambda x: x.replace(" 4.0", "A.0"), "line 3: expected 2"),
        ("hamiltonian.restart", lambda x: x[:-20], "line 3: expected 2"),
        (
            "hamiltonian.restart",
            lambda x: "#Ek_l1_s1 Vk_l1_s1 Ek_l1_s2 Vk_l1_s2\n1 2 1 2\n3 4 3.1 4\n",
            "line 3: the spins differ",
        ),
    ],
)
def test_faults_are_named(tmp_path, name, change, match):
    path = rewritten(tmp_path, name, change)
    with pytest.raises(ValueError, match=f"^{re.escape(str(path))}.*{match}"):
        qp.read_bath(path)


def test_the_sign_of_a_named_format_is_checked():
    with pytest.raises(ValueError, match="this one does not"):
        qp.read_bath(BATHS / "delta.dat", "w2dynamics")


def test_a_huge_file_is_refused(tmp_path):
    with (tmp_path / "bath").open("wb") as file:
        file.truncate(10**8 + 1)
    with pytest.raises(ValueError, match="limit of 100 MB"):
        qp.read_bath(tmp_path / "bath")


@pytest.mark.parametrize(
    ("name", "place"),
    [("delta.dat", "line 1"), ("hubb.andpar", "line 5"), ("delta_triqs.h5", "h5")],
)
def test_beta_is_checked_against_the_model(name, place):
    with pytest.raises(ValueError, match=f"{place}: .*another β: 4, but the model has beta = 5"):
        qp.AndersonImpurity(1, 5, qp.read_bath(BATHS / name), level=-0.1)


def test_mu_is_checked_against_the_model():
    with pytest.warns(RuntimeWarning, match="level = -0.1, but the model has level = -0.5"):
        qp.AndersonImpurity(1, 4, qp.read_bath(BATHS / "hubb.andpar"), -0.5)


@pytest.fixture
def archive(tmp_path):
    """A DMFT archive with two spins and other functions."""
    path = shutil.copy(BATHS / "delta_triqs.h5", tmp_path / "dmft.h5")
    with h5py.File(path, "r+") as file:
        file.create_group("last/Delta").attrs["Format"] = "BlockGf"
        for name in ("last/Delta/up", "last/Delta/down"):
            file.copy("Delta_iw", name)
        file.move("Delta_iw", "last/G_iw")
    return path


def test_a_block_function_is_found_in_an_archive(archive):
    for group in (None, "last/Delta/up"):
        assert qp.read_bath(archive, group=group)(NU) == pytest.approx(DOPED_BATH(NU), abs=1e-10)


def test_faults_of_an_archive(archive):
    with pytest.raises(ValueError, match="'last/Delta'.*'last/G_iw'"):
        qp.read_bath(archive, group="Hyb")
    with h5py.File(archive, "r+") as file:
        file["last/Delta/up/data"][...] *= 1.01
        del file["last/G_iw/data"]
        file["last/G_iw/data"] = np.zeros((40, 2, 2), complex)
    with pytest.raises(ValueError, match="spins differ"):
        qp.read_bath(archive)
    with pytest.raises(ValueError, match="several orbitals"):
        qp.read_bath(archive, group="last/G_iw")
    archive.write_bytes(archive.read_bytes()[:5000])
    with pytest.raises(ValueError, match="dmft.h5 is truncated or damaged"):
        qp.read_bath(archive)
