use super::*;
use crate::input::waveforms::table::{self, Column, Decimal};
use crate::mesh::generate::surface::Surface;
use crate::mesh::import::soup::Soup;
use crate::mesh::{Mesh, Quality};
use crate::testing::damaged;
use crate::variants::Degree;

fn sample(name: &str) -> Vec<u8> {
    std::fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data").join(name)).unwrap()
}

fn soup_of(name: &str, bytes: &[u8]) -> Result<Soup, String> {
    meshes::parse(bytes, &extension(Path::new(name)), None)
}

fn mesh_of(name: &str, bytes: &[u8]) -> Result<Mesh, String> {
    let mut soup = soup_of(name, bytes)?;
    let joints = soup.join()?;
    let mesh = soup.into_mesh(joints)?;
    Quality::of(&mesh).refuse_inverted(&mesh).map_err(|cause| cause.to_string())?;
    Ok(mesh.resampled(Degree::Linear, 1))
}

/// All of them fill the box 2 × 1 × 1. With each stands its number of hexahedra.
const VOLUMES: [(&str, usize); 14] = [
    ("mixed_22_text.msh", 20),
    ("mixed_22_binary.msh", 20),
    ("mixed_41_text.msh", 20),
    ("mixed_41_binary.msh", 20),
    ("hex20.msh", 2),
    ("hex27.msh", 2),
    ("tetrahedra_text.vtu", 48),
    ("tetrahedra_base64.vtu", 48),
    ("tetrahedra_base64_zlib.vtu", 48),
    ("tetrahedra_raw_big_endian.vtu", 48),
    ("tetrahedra_raw_lz4_64.vtu", 48),
    ("tetrahedra_appended_lzma.vtu", 48),
    ("tetrahedra_appended.vtu", 48),
    ("hex27.vtu", 2),
];
const SURFACES: [&str; 3] = ["tube_text.stl", "tube_binary.stl", "tube.vtp"];

#[test]
fn every_encoding_gives_the_same_conforming_box() {
    for (name, cells) in VOLUMES {
        let mesh = mesh_of(name, &sample(name)).unwrap_or_else(|cause| panic!("{name}: {cause}"));
        let (outside, volume) = (mesh.boundary(&mesh.outer_faces()), |cell| {
            crate::mesh::cell::gauss(Degree::Linear).map(move |point| (cell, point))
        });
        let volume: f64 = (0..cells)
            .flat_map(volume)
            .map(|(cell, point)| point.weight * mesh.shape(cell).jacobian(point.at).determinant())
            .sum();
        assert_eq!(mesh.cell_count(), cells, "{name}");
        assert!(
            (volume - 2.0).abs() < 1e-9 && (outside.area() - 10.0).abs() < 1e-9,
            "{name}: volume {volume}, area {}",
            outside.area()
        );
        if name.ends_with(".msh") {
            assert_eq!(mesh.regions, ["blood"], "{name}");
            assert!((mesh.boundary(&mesh.boundaries["inlet"]).area() - 1.0).abs() < 1e-9, "{name}");
        }
    }
}

#[test]
fn a_text_mesh_reads_the_same_with_any_line_end() {
    let (folder, text) = (tempfile::tempdir().unwrap(), decode(&sample("mixed_41_text.msh")));
    let [unix, windows, classic] = ["\n", "\r\n", "\r"].map(|end| {
        let path = folder.path().join("mesh.msh");
        std::fs::write(&path, text.replace('\n', end)).unwrap();
        meshes::read(&path, Default::default()).map(|soup| (soup.census(), soup.groups)).unwrap()
    });
    assert!(unix == windows && unix == classic && unix.1.contains(&"inlet".into()), "{classic:?}");
}

#[test]
fn sections_of_a_surface_lie_on_it() {
    for name in SURFACES {
        // An octagonal prism of circumradius 1, from x = 100 to 104.
        let stations = Surface::new(&soup_of(name, &sample(name)).unwrap(), None).unwrap().stations(5, 12).unwrap();
        for (index, point) in stations
            .iter()
            .enumerate()
            .flat_map(|(index, station)| station.outline.iter().map(move |point| (index, point)))
        {
            let eighth = std::f64::consts::FRAC_PI_4;
            let apothem = point.yz().norm() * (point.z.atan2(point.y).rem_euclid(eighth) - eighth / 2.0).cos();
            assert!(
                (apothem - (eighth / 2.0).cos()).abs() < 1e-5 && (point.x - 100.0 - 0.8 * index as f64).abs() < 1e-2,
                "{name}: {point}"
            );
        }
    }
}

#[test]
fn damaged_meshes_never_panic() {
    for name in VOLUMES.map(|volume| volume.0) {
        let refused = damaged(&sample(name), 400).filter(|bytes| mesh_of(name, bytes).is_err()).count();
        assert!(refused > 200, "{name}: {refused}");
    }
    for name in SURFACES {
        let sweep = |bytes: &Vec<u8>| Surface::new(&soup_of(name, bytes)?, None)?.stations(3, 8);
        assert!(damaged(&sample(name), 300).filter(|bytes| sweep(bytes).is_err()).count() > 150, "{name}");
    }
}

#[test]
fn damaged_files_of_the_other_formats_never_panic() {
    for name in
        ["gmsh.inp", "assembly.inp", "pyramids.msh", "groups_41.msh", "legacy_42_binary.vtk", "legacy_51_ascii.vtk"]
    {
        let bytes = sample(&format!("formats/{name}"));
        assert!(damaged(&bytes, 400).filter(|bytes| soup_of(name, bytes).is_err()).count() > 100, "{name}");
    }
    let workbooks = sample("formats/flow.xlsx");
    assert!(
        damaged(&workbooks, 200).filter(|bytes| waveforms::parse(bytes, "xlsx", Default::default()).is_err()).count()
            > 100
    );
}

#[test]
fn every_version_of_a_legacy_surface_has_the_same_faces() {
    for form in ["42_ascii", "42_binary", "51_ascii", "51_binary"] {
        let soup = soup_of("a.vtk", &sample(&format!("formats/surface_{form}.vtk"))).unwrap();
        assert_eq!((soup.census().as_str(), soup.groups.len()), ("10 quadrilaterals, 12 points", 3), "{form}");
    }
}

#[test]
fn a_workbook_that_unzips_beyond_the_limit_is_refused() {
    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    archive.start_file("xl/sharedStrings.xml", zip::write::SimpleFileOptions::default()).unwrap();
    std::io::copy(&mut std::io::repeat(b' ').take(65 << 20), &mut archive).unwrap();
    let refusal = waveforms::parse(archive.finish().unwrap().get_ref(), "xlsx", Default::default()).err().unwrap();
    assert!(refusal.contains("larger than the limit of 64 MiB"), "{refusal}");
}

#[test]
fn a_mesh_cut_short_anywhere_is_refused() {
    for name in VOLUMES.map(|volume| volume.0).into_iter().chain(SURFACES) {
        let bytes = sample(name);
        // The last bytes are closing tags, without which all data is still there.
        for length in (0..bytes.len() - 60).step_by(7) {
            assert!(
                !soup_of(name, &bytes[..length]).is_ok_and(|soup| !soup.elements.is_empty()),
                "{name} cut at {length}"
            );
        }
    }
}

#[test]
fn faults_in_a_mesh_name_their_place() {
    let edited = |name: &str, from: &str, to: &str| {
        let text = decode(&sample(name));
        assert!(text.contains(from), "{from}");
        mesh_of(name, text.replacen(from, to, 1).as_bytes()).err().unwrap()
    };
    assert!(
        edited("mixed_22_text.msh", "$Nodes\n12", "$Nodes\n12000000")
            .contains("in $Nodes: a count of 12000000 is more than")
    );
    assert!(edited("mixed_22_text.msh", "\n1 0 0 0", "\n99 0 0 0").contains("refers to node 1,"));
    assert!(edited("mixed_22_text.msh", "2.2 0 8", "4.0 0 8").contains("format 4.0"));
    assert!(
        edited("tetrahedra_text.vtu", "0 1 4 10", "1 0 4 10")
            .contains("element 0 at (0.75000, 0.50000, 0.25000) m is inverted")
    );
    assert!(
        edited("tetrahedra_base64_zlib.vtu", "NumberOfPoints=\"12\"", "NumberOfPoints=\"12000000\"")
            .contains("where the counts call for")
    );
}

fn samples(bytes: &[u8], columns: Option<(Column, Column)>, decimal: Option<Decimal>) -> Result<Vec<[f64; 2]>, String> {
    Ok(table::parse(&decode(bytes), columns.as_ref(), decimal)?
        .samples
        .iter()
        .map(|sample| [sample.time, sample.value])
        .collect())
}

#[test]
fn a_waveform_reads_the_same_however_it_is_saved() {
    let mut random = fastrand::Rng::with_seed(5);
    for _ in 0..1500 {
        let rows: Vec<[f64; 2]> =
            (0..random.u8(3..9)).map(|k| [f64::from(k) / 8.0, f64::from(random.i16(..)) / 64.0]).collect();
        let (separator, comma, quoted) =
            (random.choice([",", ", ", ";", "\t", "   ", "|"]).unwrap(), random.bool(), random.bool());
        let cell = |value: f64| {
            let number = if comma { value.to_string().replace('.', ",") } else { value.to_string() };
            if quoted || (comma && separator.starts_with(',')) { format!("\"{number}\"") } else { number }
        };
        let mut text = random.choice(["", "Débit aortique, 2024\n\n", "# time flow\n"]).unwrap().to_string();
        text += &if random.bool() { format!("\"t (s)\"{separator}\"Q\"\n") } else { String::new() };
        text.extend(rows.iter().map(|row| {
            format!("{}{separator}{}\n{}", cell(row[0]), cell(row[1]), if random.u8(0..5) == 0 { "\n" } else { "" })
        }));
        let text = text.replace('\n', random.choice(["\n", "\r\n", "\r"]).unwrap());
        let marked = format!("\u{feff}{text}");
        let bytes = match random.u8(0..5) {
            0 => marked.into_bytes(),
            1 => marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            2 => marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            3 => encoding_rs::WINDOWS_1252.encode(&text).0.into(),
            _ => text.clone().into_bytes(),
        };
        assert_eq!(samples(&bytes, None, None), Ok(rows), "{text}");
        damaged(&bytes, 2).for_each(|bytes| {
            assert!(
                samples(&bytes, None, None).unwrap_or_default().as_flattened().iter().all(|value| value.is_finite())
            )
        });
    }
}

#[test]
fn count_headers_and_chosen_columns_are_understood() {
    assert_eq!(samples(b"3  16\n0.0 -1\n0.5 -2\n1.0 -1\n", None, None).unwrap().len(), 3);
    assert_eq!(samples(b"flow,time\n5,0\n7,1\n", None, None), Ok(vec![[0.0, 5.0], [1.0, 7.0]]));
    let columns = Some((Column::Heading("t".into()), Column::Number(3)));
    assert_eq!(samples(b"t;p;q\n0;80;1,5\n1;90;2\n", columns, None), Ok(vec![[0.0, 1.5], [1.0, 2.0]]));
    assert_eq!(samples(b"0;1,234\n1;2,345\n", None, Some(Decimal::Comma)), Ok(vec![[0.0, 1.234], [1.0, 2.345]]));
}

#[test]
fn an_ambiguous_or_broken_waveform_is_refused_with_its_cause() {
    let table = [
        ("0;1,234\n1;2,345\n", "line 1: in `1,234` the `,` may mark decimals or thousands"),
        ("0,0,1,5\n0,5,2,5\n", "4 columns"),
        ("0 1\n0.5 n/a\n1 1\n", "line 2: `n/a`"),
        ("0 1\n0.5 2\n1\n", "line 3"),
        ("33 16\n0 1\n1 2\n", "announces 33 rows, but 2 follow"),
        ("t,q\nn/a,1\n0.5,2\n1,1\n", "line 2: `n/a`"),
        ("0,1\n#DIV/0!,2\n1,1\n", "line 2: `#DIV/0!`"),
        ("time flow\n", "no row has two numbers"),
    ];
    for (text, cause) in table {
        let message = samples(text.as_bytes(), None, None).unwrap_err();
        assert!(message.contains(cause), "{message}");
    }
}
