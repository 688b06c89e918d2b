"""Files as other programs write them."""

import itertools

import meshio
import numpy as np
import openpyxl
import pytest
import pyvista
from tunica import _native
from vtkmodules import vtkCommonCore as core
from vtkmodules import vtkIOLegacy, vtkIOXML

KINDS = [f"vtk{name}Array" for name in ["SignedChar", "UnsignedChar", "Short", "Int", "UnsignedInt", "Long", "LongLong"]]
KINDS += ["vtkIdTypeArray", "vtkFloatArray", "vtkDoubleArray"]
LABELS = [1, 1, 2, 3]
POINTS = np.array(list(itertools.product([0.0, 1, 2], [0, 1], [0, 1])))
CELLS = {"hexahedron": [[0, 4, 6, 2, 1, 5, 7, 3], [4, 8, 10, 6, 5, 9, 11, 7]], "quad": [[0, 1, 3, 2], [8, 10, 11, 9]]}
EXPECTED = ["`region_1`", "`face_2`: area 1.000 mm², centre (0.00000,", "`face_3`: area 1.000 mm², centre (0.00200,"]


def array(kind, name, values):
    made = getattr(core, kind)()
    made.SetName(name)
    for value in values:
        made.InsertNextTuple1(value) if made.IsNumeric() else made.InsertNextValue(value)
    return made


def box(kind, is_legacy):
    """Its labels come last, after every sort of array that a reader must step over."""
    grid = pyvista.UnstructuredGrid({12: np.array(CELLS["hexahedron"]), 9: np.array(CELLS["quad"])}, POINTS)
    texts = ["", "two words", "x" * 70, "CELL_DATA 4"]
    for extra in [("vtkDoubleArray", "TimeValue", [0.5]), ("vtkStringArray", "notes", texts)]:
        grid.GetFieldData().AddArray(array(*extra))
    grid.point_data.set_vectors(np.full((12, 3), np.nan), "a velocity")
    for component, name in enumerate("uvw"):
        grid.GetPointData().GetVectors().SetComponentName(component, name)
    grid.GetPoints().GetData().GetRange(-1)
    cells = grid.GetCellData()
    cells.SetGlobalIds(array("vtkIdTypeArray", "ids", range(4)))
    cells.SetScalars(array("vtkUnsignedCharArray", "colours", range(4)))
    # VTK's own XML writer crashes on these.
    if is_legacy:
        cells.SetPedigreeIds(array("vtkStringArray", "origin", texts))
        cells.AddArray(array("vtkBitArray", "flags", [1, 0, 0, 1]))
    cells.AddArray(array(kind, "CellEntityIds", LABELS))
    return grid


def writers():
    for kind, version, is_binary in itertools.product(KINDS, [42, 51], [False, True]):
        writer = vtkIOLegacy.vtkUnstructuredGridWriter()
        writer.SetFileVersion(version)
        writer.SetFileType(1 + is_binary)
        writer.SetHeader("" if is_binary else "a box")
        yield f"{kind}_{version}_{is_binary}.vtk", writer, kind
    forms = itertools.product(range(3), range(4), [32, 64], range(2), range(2))
    for kind, form in zip(itertools.cycle(KINDS), list(forms)[::3]):
        writer = vtkIOXML.vtkXMLUnstructuredGridWriter()
        setters = ["DataMode", "CompressorType", "HeaderType", "ByteOrder", "EncodeAppendedData"]
        for setter, value in zip(setters, form):
            getattr(writer, f"Set{setter}")(value)
        yield f"{kind}_{'_'.join(map(str, form))}.vtu", writer, kind


def mesh_status(path):
    case = f'(mesh: File(path: "{path.as_posix()}", unit: "mm"), time: (step: 1, end: 1))'
    path.with_suffix(".ron").write_text(case)
    return _native.command(["tunica", "mesh", str(path.with_suffix(".ron")), "--out", str(path.parent / "out")])


def test_all_that_vtk_and_meshio_write_opens_alike(tmp_path, capfd):
    for name, writer, kind in writers():
        writer.SetInputData(box(kind, name.endswith(".vtk")))
        writer.SetFileName(str(tmp_path / name))
        assert writer.Write()
    for number, is_binary, form in itertools.product(["i1", "u2", "i4", "i8", "f8"], [False, True], ["vtk42", "vtk", "vtu"]):
        labels = {"CellEntityIds": list(np.array(LABELS, dtype=number).reshape(2, 2))}
        mesh = meshio.Mesh(POINTS, CELLS, point_data={"p": np.full(12, np.nan)}, cell_data=labels)
        mesh.write(tmp_path / f"meshio_{number}_{is_binary}_{form}.{form[:3]}", form, binary=is_binary)
    paths = sorted(tmp_path.glob("*.vt?"))
    assert len(paths) == 102
    for path in paths:
        capfd.readouterr()
        status, said = mesh_status(path), "".join(capfd.readouterr())
        assert status == 0 and all(line in said for line in EXPECTED), f"{path.name}: {said}"


@pytest.mark.parametrize("title", [[], ["Flow"], ["Mean flow of the left carotid"], ["Patient", 12, "Pulse", 75]])
@pytest.mark.parametrize("as_text", [False, True])
def test_titles_gaps_hidden_sheets_and_texts_change_nothing_in_a_workbook(command, root, tmp_path, title, as_text):
    book = openpyxl.Workbook()
    book.active.append(title)
    for time, flow in [(0.0, 0.5), (0.4, 2.5), (0.8, 0.5)]:
        book.active.append([time, None, str(flow).replace(".", ",") if as_text else flow, 9.25])
    hidden = book.create_sheet("Old")
    hidden.sheet_state = "hidden"
    for row in [(0, 1), (1, 2)]:
        hidden.append(row)
    book.save(tmp_path / "flow.xlsx")
    table = f'Table(file: "{(tmp_path / "flow.xlsx").as_posix()}", unit: "mL/s", columns: (1, 3))'
    done = command("check", root / "cases/verification/pipe.ron", "--set", f"boundaries.inlet.flow={table}", "--out", tmp_path)
    assert "period 0.8000 s, mean inflow 1.500 mL/s" in done.stderr, done.stderr
