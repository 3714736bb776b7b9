"""Small LHAPDF6 sets written from a formula."""

import numpy as np

X = np.array([1e-5, 1e-4, 3e-3, 0.05, 0.2, 0.5, 0.5001, 0.5002, 0.9, 1.0])
SUBGRIDS = ([1.3, 2.0, 3.1, 4.75], [4.75, 10.0], [10.0, 40.0, 100.0, 900.0, 1e4])
PIDS = (-2, -1, 1, 2, 0)
INFO = {
    "SetDesc": "'A formula: not a fit'",
    "SetIndex": 990000,
    "Format": "lhagrid1",
    "NumMembers": 3,
    "ErrorType": "replicas",
    "AlphaS_Type": "ipol",
    "AlphaS_Qs": [1.0, 2.0, 4.75, 4.75, 20.0, 100.0, 1e4],
    "AlphaS_Vals": [0.45, 0.3, 0.21, 0.22, 0.15, 0.12, 0.07],
}


def density(pid, x, q, subgrid=0, member=0):
    """It jumps between subgrids, and is negative at large x."""
    shape = x ** (-0.2 - 0.02 * pid) * (1 - x) ** 3 * (1 + np.log(q)) ** (0.7 - x) - 0.002 * x
    return shape * (1 + 0.1 * subgrid) * (1 + 0.05 * member)


def grid_text(member=0):
    lines = ["PdfType: central", "Format: lhagrid1", "---"]
    for subgrid, qs in enumerate(SUBGRIDS):
        lines += [" ".join(map(str, row)) for row in (X, qs, PIDS)]
        lines += [" ".join(f"{density(pid, x, q, subgrid, member):.16e}" for pid in PIDS) for x in X for q in qs]
        lines.append("---")
    return "\n".join(lines) + "\n"


def write_set(parent, name="Toy", **changes):
    """The folder of a new set. A key changed to None is left out."""
    folder = parent / name
    folder.mkdir(exist_ok=True)
    info = {key: value for key, value in (INFO | changes).items() if value is not None}
    (folder / f"{name}.info").write_text("".join(f"{key}: {value}\n" for key, value in info.items()))
    for member in range(INFO["NumMembers"]):
        (folder / f"{name}_{member:04d}.dat").write_text(grid_text(member))
    return folder
