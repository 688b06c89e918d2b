"""Writes this folder's files with the tools that users have. Each mesh fills the box 2 x 1 x 1.

pip install gmsh vtk openpyxl; python generate.py
"""
import os

import gmsh
import openpyxl
import vtk

os.chdir(os.path.dirname(os.path.abspath(__file__)))
gmsh.initialize()
gmsh.option.setNumber("General.Terminal", 0)


def save(name, **options):
    for option, value in {"MshFileVersion": 4.1, "Binary": 0, "SaveParametric": 0, **options}.items():
        gmsh.option.setNumber(f"Mesh.{option}", value)
    gmsh.write(name)


def box(overlapping=False, quadrilaterals=False):
    gmsh.clear()
    gmsh.model.occ.addBox(0, 0, 0, 2, 1, 1)
    gmsh.model.occ.synchronize()
    if overlapping:
        gmsh.model.addPhysicalGroup(2, [1, 2], name="ends")
        gmsh.model.addPhysicalGroup(3, [1], name="all")
    for name, surfaces in {"inlet": [1], "outlet": [2], "wall": [3, 4, 5, 6]}.items():
        gmsh.model.addPhysicalGroup(2, surfaces, name=name)
    gmsh.model.addPhysicalGroup(3, [1], name="fluid")
    for _, curve in gmsh.model.getEntities(1):
        gmsh.model.mesh.setTransfiniteCurve(curve, 3)
    for surface in range(1, 7):
        gmsh.model.mesh.setTransfiniteSurface(surface)
    if quadrilaterals:
        gmsh.model.mesh.setRecombine(2, 1)
    gmsh.model.mesh.generate(3)


box(overlapping=True)
save("groups_22.msh", MshFileVersion=2.2)
save("groups_41.msh")
save("groups_41_binary.msh", Binary=1)
box(quadrilaterals=True)
save("pyramids.msh")
box()
save("parametric_22.msh", MshFileVersion=2.2, SaveParametric=1)
save("parametric_41.msh", SaveParametric=1)
save("gmsh.inp")
save("gmsh.vtk")


def write(writer, name, data, *settings):
    writer.SetFileName(name)
    writer.SetInputData(data)
    for setting in settings:
        getattr(writer, setting)()
    writer.Write()


def numbered(data, name, values, kind=vtk.vtkIntArray):
    array = kind()
    array.SetName(name)
    for value in values:
        array.InsertNextValue(value)
    data.GetCellData().AddArray(array)
    return data


def grid():
    """Two unit cubes along x."""
    data = vtk.vtkUnstructuredGrid()
    data.SetPoints(vtk.vtkPoints())
    for x in range(3):
        for y, z in [(0, 0), (1, 0), (1, 1), (0, 1)]:
            data.GetPoints().InsertNextPoint(x, y, z)
    for cell in range(2):
        data.InsertNextCell(vtk.VTK_HEXAHEDRON, 8, range(4 * cell, 4 * cell + 8))
    return data


def surface_of(data):
    """With the faces 1 at x = 0, 2 at x = 2, and 3."""
    outside = vtk.vtkGeometryFilter()
    outside.SetInputData(data)
    outside.Update()
    surface = outside.GetOutput()
    middles = [sum(surface.GetCell(cell).GetBounds()[:2]) / 2 for cell in range(surface.GetNumberOfCells())]
    return numbered(surface, "ModelFaceID", [{0: 1, 2: 2}.get(middle, 3) for middle in middles])


for version in (42, 51):
    for form in ("ASCII", "Binary"):
        for stem, writer, data in [
            ("legacy", vtk.vtkUnstructuredGridWriter(), numbered(grid(), "ModelRegionID", [7, 7])),
            ("surface", vtk.vtkPolyDataWriter(), surface_of(grid())),
        ]:
            writer.SetFileVersion(version)
            write(writer, f"{stem}_{version}_{form.lower()}.vtk", data, f"SetFileTypeTo{form}")

for piece, ghosts in enumerate([[0, 1], [1, 0]]):
    data = numbered(grid(), "vtkGhostType", ghosts, vtk.vtkUnsignedCharArray)
    write(vtk.vtkXMLUnstructuredGridWriter(), f"pieces_{piece}.vtu", data)
with open("pieces.pvtu", "w") as file:
    pieces = "".join(f'<Piece Source="pieces_{piece}.vtu"/>' for piece in range(2))
    file.write(f'<VTKFile type="PUnstructuredGrid"><PUnstructuredGrid>{pieces}</PUnstructuredGrid></VTKFile>\n')

write(vtk.vtkXMLUnstructuredGridWriter(), "beside.vtu", grid())
write(vtk.vtkXMLPolyDataWriter(), "beside.vtp", surface_of(grid()))

workbook = openpyxl.Workbook()
workbook.active.append(["Made up for a test"])
sheet = workbook.create_sheet("Flow")
for row in [["Aortic flow"], [], [None, "Time (ms)", "Flow (mL/s)"], [None, 0, 0], [None, 400, 2.5], [None, 800, 0]]:
    sheet.append(row)
workbook.save("flow.xlsx")
workbook.copy_worksheet(sheet)
workbook.save("two_sheets.xlsx")
