//! Formats that are not read: what each is, and how to convert it.

const THROUGH_PARAVIEW: &str = "open it in ParaView, apply Merge Blocks, and save it as .vtu";
const THROUGH_GMSH: &str = "open it in Gmsh and export it as .msh";

/// Extensions, the format's name, and the advice.
const FORMATS: [(&str, &str, &str); 13] = [
    ("cas", "a Fluent case", THROUGH_PARAVIEW),
    ("cgns", "a CGNS file", THROUGH_PARAVIEW),
    ("e exo g", "an Exodus mesh", THROUGH_PARAVIEW),
    ("xdmf xmf h5 hdf5 vtkhdf", "an HDF5 or XDMF file", THROUGH_PARAVIEW),
    ("foam case vtm pvd", "a collection of files", THROUGH_PARAVIEW),
    ("med unv mesh bdf nas", "a Salome, I-DEAS, Medit or Nastran mesh", THROUGH_GMSH),
    ("feb", "an FEBio model", "export its mesh from FEBio Studio as .vtk"),
    (
        "mphtxt mphbin cdb",
        "a COMSOL or ANSYS mesh",
        "export it as Nastran, then open that in Gmsh and export it as .msh",
    ),
    ("step stp iges igs brep x_t geo", "a CAD model", "export its surface as .stl, for `tunica new vessel`"),
    ("dcm vti", "an image in another format", "segment the lumen, in 3D Slicer for one, and save that as .seg.nrrd"),
    ("nii nrrd nhdr mha mhd", "an image", "a mask is meshed by `Vessel(…)`, which `tunica new vessel` writes"),
    ("3mf off glb gltf wrl", "a surface in another format", "open it in MeshLab and export it as .stl"),
    ("zip gz xz bz2 7z tar", "an archive", "unpack it first"),
];

pub fn explain(extension: &str, bytes: &[u8]) -> Option<String> {
    let (name, advice) = match extension {
        "msh" if bytes.trim_ascii_start().starts_with(b"(") => (
            "a Fluent mesh",
            "export it from Fluent as Abaqus .inp; or else open it in ParaView, apply Merge Blocks, and save it as .vtu",
        ),
        _ => FORMATS
            .iter()
            .find(|format| format.0.split(' ').any(|known| known == extension))
            .map(|format| (format.1, format.2))?,
    };
    Some(format!("this is {name}, which is not read; {advice}"))
}
