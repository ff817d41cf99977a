"""A plate of 3 x 2, saved in many ways and stretched by 1 %. The force is E x height x strain = 2."""
import meshio
import numpy as np
import pytest
from scipy.io import netcdf_file

from validation.runs import run, solve, write_prm

NX, NY = 12, 8
INDEX = np.arange((NX + 1) * (NY + 1)).reshape(NY + 1, NX + 1)
POINTS = np.array([[i / 4, j / 4, 0] for j in range(NY + 1) for i in range(NX + 1)])
QUADS = np.stack([INDEX[:-1, :-1], INDEX[:-1, 1:], INDEX[1:, 1:], INDEX[1:, :-1]], axis=-1).reshape(-1, 4)
LAST_CELLS = np.arange(NX - 1, NX * NY, NX)

PULL = {
    "Material/Youngs modulus": 100, "Material/Fracture energy": 1e9, "Loading/Values": 0.03,
    "Boundary left/Where": "x < 1e-6", "Boundary left/Displacement x": 0,
    "Boundary pin/Box": "0, 0 : 0, 0", "Boundary pin/Displacement y": 0, "Boundary right/Displacement x": "t",
}
BY_POSITION = {"Boundary right/Where": "x > 3 - 1e-6"}
BY_NAME = {"Boundary right/Set": "Grip"}


def rows(table, separator=" "):
    return "".join(separator.join(map(str, row)) + "\n" for row in table)


def numbered(table):
    return [[k + 1, *row] for k, row in enumerate(table)]


def abaqus(path, element="CPS4"):
    path.write_text("*System\n0, 0, 0, 2, 0, 1\n*Node\n" + rows(numbered(POINTS), ", ")
                    + f"*Element, type={element}\n" + rows(numbered(QUADS + 1), ", ")
                    + "*Nset, nset=Grip\n" + rows([INDEX[:, -1] + 1], ", ")
                    + "*Elset, elset=Grip\n" + rows([LAST_CELLS + 1], ", "))


def script(path):
    path.write_text('SetFactory("OpenCASCADE");\nRectangle(1) = {0, 0, 0, 10, 20};\nRectangle(2) = {10, 0, 0, 20, 20};\n'
                    "Coherence;\nPhysical Surface(1) = {1};\nMesh.MeshSizeMax = 2.5;\n"
                    "Mesh.SaveAll = 1;\nMesh.ScalingFactor = 0.1;\n")


def msh_1(path):
    path.write_text(f"$NOD\n{len(POINTS)}\n{rows(numbered(POINTS))}$ENDNOD\n$ELM\n{len(QUADS)}\n"
                    + rows(numbered([3, 1, 1, 4, *quad] for quad in QUADS + 1)) + "$ENDELM\n")


def strips(path):
    lines = [[2 * NX + 2, *np.stack([INDEX[j + 1], INDEX[j]], axis=-1).flat] for j in range(NY)]
    path.write_text(f"# vtk DataFile Version 3.0\n\nASCII\nDATASET POLYDATA\nPOINTS {len(POINTS)} double\n{rows(POINTS)}"
                    f"TRIANGLE_STRIPS {NY} {np.size(lines)}\n{rows(lines)}")


def write_pieces(path, meshes):
    for k, mesh in enumerate(meshes):
        mesh.write(path.with_name(f"piece {k}.vtu"))
    sources = "".join(f'<Piece Source="piece {k}.vtu"/>' for k in range(len(meshes)))
    path.write_text(f'<VTKFile type="PUnstructuredGrid"><PUnstructuredGrid>{sources}</PUnstructuredGrid></VTKFile>')


def pieces_with_ghosts(path):
    owner = np.arange(len(QUADS)) % NX // 4
    write_pieces(path, [meshio.Mesh(POINTS, [("quad", QUADS)], cell_data={"vtkGhostType": [np.uint8(owner != k)]})
                        for k in range(3)])


def loose_cells(path):
    write_pieces(path, [meshio.Mesh(np.float32(POINTS[quads.flat]), [("quad", np.arange(quads.size).reshape(-1, 4))])
                        for quads in np.split(QUADS, 2)])


def exodus(element, side):
    """The side set Grip is the right edge, and a block has that name too."""
    def write(path):
        cells = QUADS if element == "SHELL4" else np.vstack([QUADS[:, :3], QUADS[:, [0, 2, 3]]])
        name = np.frombuffer(b"Grip\0", "S1")[None]
        variables = {"coordx": POINTS[:, 0], "coordy": POINTS[:, 1], "connect1": np.int32(cells + 1),
                     "eb_prop1": np.int32([1]), "eb_names": name, "ss_prop1": np.int32([1]), "ss_names": name,
                     "elem_ss1": np.int32(LAST_CELLS + 1), "side_ss1": np.int32([side] * NY)}
        with netcdf_file(path, "w") as file:
            for length in {length for values in variables.values() for length in values.shape}:
                file.createDimension(f"n{length}", length)
            for key, values in variables.items():
                file.createVariable(key, values.dtype, [f"n{length}" for length in values.shape])[:] = values
            file.variables["connect1"].elem_type = element
    return write


@pytest.mark.parametrize("name, write, grip", [
    ("a.inp", abaqus, BY_NAME),
    ("meshio.inp", meshio.Mesh(POINTS, [("quad", QUADS)]).write, BY_POSITION),
    ("a.geo", script, BY_POSITION),
    ("a.msh", msh_1, BY_POSITION),
    ("a.vtk", strips, BY_POSITION),
    ("ghosts.pvtu", pieces_with_ghosts, BY_POSITION),
    ("loose.pvtu", loose_cells, BY_POSITION),
    ("shell4.exo", exodus("SHELL4", 4), BY_NAME),
    ("shell3.exo", exodus("SHELL3", 4), BY_NAME),
    ("trishell.exo", exodus("TRISHELL3", 4), BY_NAME),
    ("trishell_by_the_library.exo", exodus("TRISHELL3", 2), BY_NAME)])
def test_force_and_area(tmp_path, name, write, grip):
    write(tmp_path / name)
    result = solve(tmp_path, "pull", {**PULL, **grip, "Mesh/File": name})
    assert result.summary["volume"] == pytest.approx(6)
    assert result.history["right_force_x"][-1] == pytest.approx(2, rel=1e-3)


def test_a_material_takes_the_element_set(tmp_path):
    abaqus(tmp_path / "a.inp")
    settings = {**PULL, **BY_NAME, "Mesh/File": "a.inp", "Material soft/Youngs modulus": 50,
                "Material soft/Fracture energy": 1e9}
    by_set = solve(tmp_path, "set", {**settings, "Material soft/Set": "Grip"}).history["right_force_x"]
    by_box = solve(tmp_path, "box", {**settings, "Material soft/Box": "2.75, 0 : 3, 2"}).history["right_force_x"]
    assert by_set == pytest.approx(by_box) and by_set[-1] < 1.95


def test_a_cloud_is_the_same_from_a_spreadsheet_and_from_vtk(tmp_path):
    volumes = np.bincount(QUADS.flat) / 64
    table = np.column_stack([POINTS[:, :2], volumes])
    (tmp_path / "a.txt").write_text("header: x y volume\n" + rows(table))
    (tmp_path / "a.csv").write_text('"x";"y";"volume"\n' + rows(table, ";").replace(".", ","))
    meshio.Mesh(POINTS, [("vertex", INDEX.reshape(-1, 1))], {"volume": volumes}).write(tmp_path / "a.vtu")
    results = [solve(tmp_path, kind, {**PULL, **BY_POSITION, "Mesh/File": f"a.{kind}"}) for kind in ("txt", "csv", "vtu")]
    for result in results:
        assert result.summary["volume"] == pytest.approx(6)
        assert result.history["right_force_x"] == pytest.approx(results[0].history["right_force_x"])


def test_an_axisymmetric_mesh_is_refused(tmp_path, out):
    abaqus(tmp_path / "a.inp", "CAX4R")
    prm = write_prm(tmp_path / "pull.prm", {**PULL, **BY_NAME, "Mesh/File": "a.inp"})
    assert '"CAX4R" are axisymmetric' in run(prm, out, expect=2).text
