"""Writes one small mask in each of the image formats, by nibabel, pynrrd and SimpleITK. Run it in this folder.

The mask has oblique, mirrored and unequal voxels. Label 1 is the voxels (1..3, 1..2, 1), and label 2 is (4, 3, 2).
Each file places the voxel (0, 0, 0) at (10, -20, 30) mm of its own world.
"""

import nibabel
import nrrd
import numpy as np
import SimpleITK

labels = np.zeros((6, 5, 4), np.uint8)
labels[1:4, 1:3, 1], labels[4, 3, 2] = 1, 2
turn, spacing, origin = np.array([[0.6, -0.8, 0], [0.8, 0.6, 0], [0, 0, -1]]), (0.5, 0.75, 2), (10, -20, 30)
affine = np.eye(4)
affine[:3, :3], affine[:3, 3] = turn * spacing, origin

nibabel.save(nibabel.Nifti1Image(labels, affine), "sform.nii.gz")
nibabel.save(nibabel.Nifti2Image(labels.astype(np.float32), affine), "second.nii")
swapped = nibabel.Nifti1Image(labels.astype(">i2"), None, nibabel.Nifti1Header(endianness=">"), dtype=">i2")
swapped.set_qform(affine, 1)
swapped.header.set_xyzt_units("mm")
nibabel.save(swapped, "qform.nii")

image = SimpleITK.GetImageFromArray(labels.T.astype(np.uint16))
image.SetSpacing(spacing)
image.SetOrigin(origin)
image.SetDirection(turn.ravel())
for name, is_compressed in (("packed.mha", True), ("apart.mhd", False), ("plain.nrrd", False)):
    SimpleITK.WriteImage(image, name, is_compressed)
SimpleITK.WriteImage(SimpleITK.Cast(SimpleITK.Equal(image, 0), SimpleITK.sitkFloat32) - 0.25, "level.mha")

header = {
    "space": "left-posterior-superior",
    "space directions": [[np.nan] * 3, *(turn * spacing).T],
    "space origin": origin,
    "kinds": ["list", "domain", "domain", "domain"],
}
for layer, name in enumerate(("artery", "thrombus")):
    header |= {f"Segment{layer}_Name": name, f"Segment{layer}_LabelValue": 1, f"Segment{layer}_Layer": layer}
nrrd.write("layers.seg.nrrd", np.stack([labels == 1, labels == 2]).astype(np.uint8), header)
