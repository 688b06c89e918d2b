"""Writes the small meshes of this folder, and cases/bifurcation.msh, with the tools that users have.

pip install gmsh vtk; python generate.py
"""
import math
import os

import gmsh
import vtk

os.chdir(os.path.dirname(os.path.abspath(__file__)))
gmsh.initialize()
gmsh.option.setNumber("General.Terminal", 0)


def save(name, version, binary):
    gmsh.option.setNumber("Mesh.MshFileVersion", version)
    gmsh.option.setNumber("Mesh.Binary", binary)
    gmsh.write(name)


def gmsh_box(wedges):
    """The box 2 x 1 x 1 as two hexahedra, or as one and two wedges."""
    gmsh.clear()
    geo = gmsh.model.geo
    for x, y in [(0, 0), (1, 0), (2, 0), (2, 1), (1, 1), (0, 1)]:
        geo.addPoint(x, y, 0)
    for a, b in [(1, 2), (2, 3), (3, 4), (4, 5), (5, 6), (6, 1), (2, 5)]:
        geo.mesh.setTransfiniteCurve(geo.addLine(a, b), 2)
    for loop in [[1, 7, 5, 6], [2, 3, 4, -7]]:
        geo.mesh.setTransfiniteSurface(geo.addPlaneSurface([geo.addCurveLoop(loop)]))
    for surface in [1] if wedges else [1, 2]:
        geo.mesh.setRecombine(2, surface)
    geo.extrude([(2, 1), (2, 2)], 0, 0, 1, [1], recombine=True)
    geo.synchronize()
    inlet = gmsh.model.getEntitiesInBoundingBox(-0.1, -0.1, -0.1, 0.1, 1.1, 1.1, 2)
    gmsh.model.addPhysicalGroup(2, [tag for _, tag in inlet], name="inlet")
    gmsh.model.addPhysicalGroup(3, [1, 2], name="blood")
    gmsh.model.mesh.generate(3)


gmsh_box(wedges=True)
for version in (2.2, 4.1):
    for binary, form in enumerate(("text", "binary")):
        save(f"mixed_{round(10 * version)}_{form}.msh", version, binary)
for incomplete, name in enumerate(("hex27.msh", "hex20.msh")):
    gmsh_box(wedges=False)
    gmsh.option.setNumber("Mesh.SecondOrderIncomplete", incomplete)
    gmsh.model.mesh.setOrder(2)
    save(name, 4.1, 0)

gmsh.clear()
occ = gmsh.model.occ
ends = {"inlet": (-14, 0, 0), "left": (14, 9, 0), "right": (14, -9, 0)}
parts = [(3, occ.addCylinder(0, 0, 0, *end, 3 if name == "inlet" else 2.4)) for name, end in ends.items()]
occ.fuse([(3, occ.addSphere(0, 0, 0, 3.3))], parts)
occ.synchronize()
surfaces = {tag: occ.getCenterOfMass(2, tag) for _, tag in gmsh.model.getEntities(2)}
for name, end in ends.items():
    tag = min(surfaces, key=lambda tag: math.dist(surfaces[tag], end))
    gmsh.model.addPhysicalGroup(2, [tag], name=name)
    del surfaces[tag]
gmsh.model.addPhysicalGroup(2, list(surfaces), name="vessel")
gmsh.model.addPhysicalGroup(3, [tag for _, tag in gmsh.model.getEntities(3)], name="fluid")
gmsh.option.setNumber("Mesh.MeshSizeMin", 1.7)
gmsh.option.setNumber("Mesh.MeshSizeMax", 1.7)
gmsh.option.setNumber("Mesh.OptimizeNetgen", 1)
gmsh.model.mesh.generate(3)
save("../../cases/bifurcation.msh", 4.1, 0)


def with_points(data, coordinates):
    data.SetPoints(vtk.vtkPoints())
    for point in coordinates:
        data.GetPoints().InsertNextPoint(point)
    return data


def write(writer, name, data, *settings):
    writer.SetFileName(name)
    writer.SetInputData(data)
    for setting in settings:
        getattr(writer, setting)()
    writer.Write()


box = with_points(vtk.vtkUnstructuredGrid(), [(x, y, z) for z in range(2) for y in range(2) for x in range(3)])
for first in range(2):
    for a, b in [(1, 4), (4, 3), (3, 9), (9, 6), (6, 7), (7, 1)]:
        box.InsertNextCell(vtk.VTK_TETRA, 4, [first + node for node in (0, a, b, 10)])
for name, settings in {
    "text": ["SetDataModeToAscii"],
    "base64": ["SetDataModeToBinary", "SetCompressorTypeToNone"],
    "base64_zlib": ["SetDataModeToBinary"],
    "raw_big_endian": ["EncodeAppendedDataOff", "SetCompressorTypeToNone", "SetByteOrderToBigEndian"],
    "raw_lz4_64": ["EncodeAppendedDataOff", "SetCompressorTypeToLZ4", "SetHeaderTypeToUInt64"],
    "appended_lzma": ["SetCompressorTypeToLZMA"],
    "appended": ["SetCompressorTypeToNone", "SetHeaderTypeToUInt64"],
}.items():
    writer = vtk.vtkXMLUnstructuredGridWriter()
    # Small blocks, so that arrays have several and some end exactly on one.
    writer.SetBlockSize(96)
    write(writer, f"tetrahedra_{name}.vtu", box, *settings)

places = vtk.vtkTriQuadraticHexahedron().GetParametricCoords()
curved = with_points(vtk.vtkUnstructuredGrid(), [(x + places[k], places[k + 1], places[k + 2]) for x in range(2) for k in range(0, 81, 3)])
for first in (0, 27):
    curved.InsertNextCell(vtk.VTK_TRIQUADRATIC_HEXAHEDRON, 27, range(first, first + 27))
write(vtk.vtkXMLUnstructuredGridWriter(), "hex27.vtu", curved)

tube = with_points(vtk.vtkPolyData(), [(100 + 2 * x, math.cos(k * math.pi / 4), math.sin(k * math.pi / 4)) for x in range(3) for k in range(8)])
tube.SetPolys(vtk.vtkCellArray())
for node in range(16):
    after = node // 8 * 8 + (node + 1) % 8
    tube.GetPolys().InsertNextCell(3, [node, after, after + 8])
    tube.GetPolys().InsertNextCell(3, [node, after + 8, node + 8])
write(vtk.vtkXMLPolyDataWriter(), "tube.vtp", tube)
write(vtk.vtkSTLWriter(), "tube_text.stl", tube, "SetFileTypeToASCII")
write(vtk.vtkSTLWriter(), "tube_binary.stl", tube, "SetFileTypeToBinary")
