use super::*;
use crate::mesh::Point;

const FILES: [&str; 7] =
    ["sform.nii.gz", "second.nii", "qform.nii", "packed.mha", "apart.mhd", "plain.nrrd", "layers.seg.nrrd"];

/// `images.py` in that folder says what they hold.
fn sample(name: &str) -> std::path::PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/formats").join(name)
}

fn error_of(bytes: &[u8], ending: &str) -> String {
    parse(bytes, ending, |_| Err("absent".into())).err().unwrap()
}

#[test]
fn every_format_gives_the_same_labels_at_the_same_places() {
    for name in FILES {
        let image = read(&sample(name)).unwrap();
        let segments = image.segments().unwrap();
        assert_eq!(segments.len(), 2, "{name}");
        // The centres are the voxels (2, 1.5, 1) and (4, 3, 2).
        for (segment, count, centre) in [(0, 6.0, [9.7, -18.525, 28.0]), (1, 1.0, [9.4, -17.05, 26.0])] {
            let chosen = Chosen::Labels(vec![segments[segment].clone()]);
            let piece = image.voxels(&chosen, &chosen, 1.0).unwrap().keep_one_piece(None).unwrap().kept;
            assert!(
                (piece.volume - 0.75 * count).abs() < 1e-5 && (piece.centre - Point::from(centre)).norm() < 1e-5,
                "{name}"
            );
        }
        assert_eq!(image.header.frame, Some(if name.contains(".nii") { "RAS" } else { "LPS" }));
    }
}

#[test]
fn segments_are_found_by_name_and_a_label_of_two_layers_is_refused() {
    let segments = read(&sample("layers.seg.nrrd")).unwrap().segments().unwrap();
    assert_eq!(Segment::by_name(&segments, "thrombus").map(|segment| segment.layer), Ok(1));
    assert!(Segment::by_name(&segments, "arteri").is_err_and(|cause| cause.contains("did you mean `artery`")));
    assert!(Segment::by_label(&segments, 1).is_err_and(|cause| cause.contains("give the name")));
    assert!(Segment::by_label(&segments, 3).is_err_and(|cause| cause.contains("no voxel has the label 3")));
}

#[test]
fn a_level_set_is_negative_inside_and_a_scan_is_no_segmentation() {
    let image = read(&sample("level.mha")).unwrap();
    let chosen = image.own_level().unwrap();
    assert!(image.segments().is_none());
    assert_eq!(image.voxels(&chosen, &chosen, 1.0).unwrap().values.iter().filter(|&&value| value > 0.0).count(), 7);
    let header = b"DimSize = 2 2 2\nElementSpacing = 1 1 1\nElementType = MET_SHORT\nElementDataFile = LOCAL\n";
    let scan = [-1000i16, 40, 300, 12, 0, 55, 280, -80].map(i16::to_le_bytes).concat();
    let image = parse(&[&header[..], &scan].concat(), ".mha", |_| Err(String::new())).unwrap();
    assert!(image.segments().is_none() && image.own_level().is_err_and(|cause| cause.contains("segment it")));
}

#[test]
fn oversized_and_incomplete_images_are_refused_by_their_cause() {
    let meta = |size: &str, spacing: &str| {
        format!("DimSize = {size}\nElementSpacing = {spacing}\nElementType = MET_UCHAR\nElementDataFile = LOCAL\n123")
    };
    for (text, cause) in [
        (meta("9000 9000 9000", "1 1 1"), "the limit is 2048 MiB"),
        (meta("1000 1000 1000", "1 1 1"), "cut short"),
        (meta("5 5", "1 1"), "needs 3"),
        (meta("5 5 1", "1 1 1"), "must have 2 to"),
        (meta("2 2 2", "1 0 1"), "are zero"),
    ] {
        assert!(error_of(text.as_bytes(), ".mha").contains(cause), "{cause}");
    }
    let mut packed = std::fs::read(sample("sform.nii.gz")).unwrap();
    *packed.iter_mut().nth_back(6).unwrap() ^= 1;
    assert!(error_of(&packed, ".nii.gz").contains("damaged"));
    assert!(
        error_of(b"solid", ".nii").contains("no NIfTI") && error_of(b"NRRD0004\n\n", ".nrrd").contains("no `sizes`")
    );
}

#[test]
fn no_damage_makes_a_reader_panic() {
    for name in FILES.into_iter().chain(["level.mha"]).filter(|name| !name.ends_with("mhd")) {
        let (bytes, extension) = (std::fs::read(sample(name)).unwrap(), name.rsplit('.').next().unwrap());
        let refused =
            crate::testing::damaged(&bytes, 400).filter(|copy| crate::fuzzing::read(extension, copy).is_err()).count();
        assert!(refused > 50 && crate::fuzzing::read(extension, &bytes).is_ok(), "{name}");
    }
}
