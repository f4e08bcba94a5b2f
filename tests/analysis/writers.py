"""Writes G2 with the axes (spin, n, n', m), and G at n ≥ 0, in the layouts of other codes."""

import h5py
import numpy as np


def _gf(group, values, beta, statistics):
    group.attrs["Format"] = "Gf"
    group["data"] = np.stack([values.real, values.imag], axis=-1)
    group["data"].attrs["__complex__"] = "1"
    group.create_group("mesh").attrs["Format"] = "MeshProduct" if statistics[1:] else "MeshImFreq"
    for i, statistic in enumerate(statistics):
        mesh = group.require_group(f"mesh/MeshComponent{i}" if statistics[1:] else "mesh")
        mesh.update({"domain/beta": beta, "domain/statistic": statistic, "positive_freq_only": 0})


def both_signs(green):
    return np.r_[green[::-1].conj(), green]


def triqs(path, blocks, green, beta, name="G2_iw_ph", green_down=None):
    """`blocks` are by their names, or are one array with four more axes."""
    with h5py.File(path, "a") as file:
        if isinstance(blocks, dict):
            file.create_group(name).attrs["Format"] = "Block2Gf"
            for key, values in blocks.items():
                data = np.moveaxis(values, 2, 0)[..., None, None, None, None]
                _gf(file.create_group(f"{name}/{key}"), data, beta, "BFF")
        else:
            _gf(file.create_group(name), np.moveaxis(blocks, 2, 0), beta, "BFF")
        if "G_iw" not in file:
            file.create_group("G_iw").attrs["Format"] = "BlockGf"
            for spin, values in (
                ("up", green),
                ("dn", green if green_down is None else green_down),
            ):
                _gf(file.create_group(f"G_iw/{spin}"), both_signs(values)[:, None, None], beta, "F")
    return path


def worm(path, components, green, beta, U):
    """`components` are by their compound index."""
    with h5py.File(path, "w") as file:
        file.attrs["outfile-version"] = [2, 2]
        config = {"general.beta": beta, "atoms.1.udd": float(U), "atoms.1.nd": 1}
        file.create_group(".config").attrs.update(config)
        file["dmft-001/ineq-001/giw/value"] = np.tile(both_signs(green), (1, 2, 1))
        for index, values in components.items():
            file[f"worm-001/ineq-001/g4iw-worm/{index:05d}/value"] = values / beta
    return path


def table(path, points, values, keep=True, digits=16):
    n, n2, m = points
    columns = [m, n, n2, values[0].real, values[0].imag, values[1].real, values[1].imag]
    rows = np.array(columns)[:, np.broadcast_to(keep, n.shape)].T
    np.savetxt(path, rows, ["%d"] * 3 + [f"%.{digits}e"] * 4)
    return path


def mesh_function(file, name, values, beta):
    """As MatsubaraFunctions.jl saves it."""
    group = file.create_group(name)
    group.attrs["type"] = np.bytes_("MeshFunction")
    group["data"] = values.T
    for axis in range(values.ndim):
        group.create_group(f"meshes/mesh_{axis + 1}").attrs["temperature"] = 1 / beta


def fddga(path, exact, U, beta, weiss):
    """Any K1 and K2 will do, if the core makes up the rest."""
    n, n2, m = np.meshgrid(*[np.arange(-6, 6)] * 2, np.arange(-3, 4), indexing="ij")
    G = exact.green(np.arange(-200, 200))
    left, right = (G[200 + k] * G[200 + k + m] for k in (n, n2))
    up_up, up_down = exact.two_particle(n, n2, m)
    opposite = (beta * (m == 0) * G[200 + n] * G[200 + n2] - up_down) / (left * right)
    flipped = (up_down - up_up - beta * (n == n2) * left) / (left * right)
    random = np.random.default_rng(0)
    parts = {c: (random.normal(size=61), random.normal(size=(61, 40))) for c in "apt"}

    def g(c, m, n, n2):
        K1, K2 = parts[c]
        return K1[m + 30] + K2[m + 30, n + 20] + K2[m + 30, n2 + 20]

    pairs = m + n + n2 + 1
    opposite -= U + g("t", m, n, n2) + g("p", pairs, n2, n) + g("a", n2 - n, m + n, n)
    flipped += U + g("a", m, n, n2) + g("p", pairs, m + n2, n2) + g("t", n - n2, n2, m + n2)
    functions = {"G": 1j * G, "Σ": 1j * (1 / weiss - 1 / G - U / 2)}
    functions |= {
        f"Γ/F0/Ft_{s}": np.moveaxis(x, 2, 0) for s, x in (("p", opposite), ("x", flipped))
    }
    for c, (K1, K2) in parts.items():
        functions |= {f"Γ/γ{c}/K1": K1, f"Γ/γ{c}/K2": K2, f"Γ/γ{c}/K3": np.zeros((1, 2, 2))}
    with h5py.File(path, "w") as file:
        file["params/U"] = U
        for name, values in functions.items():
            mesh_function(file, name, values, beta)
    return path
