//! The readers of users' files, as the targets in `fuzz` call them. It may change with any release.

use crate::app::output::checkpoint;
use crate::backend::{Backend, Device, Options};
use crate::case::Case;
use crate::input::{
    cort, decode, images, meshes, profiles, rcrt, svzerod, vtk, waveforms, waveforms::heading::Mentions,
};
use crate::model::Model;
use crate::simulation::Simulation;

/// Reads `bytes` as a file with this extension. The error is the message that the user would get.
pub fn read(extension: &str, bytes: &[u8]) -> Result<(), String> {
    match extension {
        "csv" | "xlsx" | "fcs" => {
            let table = waveforms::parse(bytes, extension, waveforms::Choices::default())?;
            for text in table.headings.iter().chain(table.remarks.first()) {
                [true, false].into_iter().for_each(|is_time| drop(Mentions::in_text(text, is_time)));
            }
            Ok(())
        }
        "dat" => {
            let text = decode(bytes);
            let others = [cort::parse(&text).map(drop), profiles::parse_table(&text).map(drop)];
            others.into_iter().fold(rcrt::parse(&text).map(drop), |first, other| other.or(first))
        }
        "json" => svzerod::parse(&decode(bytes), svzerod::Units::AS_GIVEN, None).map(drop),
        "ron" => Case::parse(&decode(bytes)).map(|case| drop(case.resolved())).map_err(|error| error.to_string()),
        "bin" => restore(bytes),
        "nii" | "gz" | "nrrd" | "mha" => {
            let image = images::parse(bytes, &format!(".{extension}"), |_| Ok(bytes.into()))?;
            let chosen = image.segments().map_or_else(|| image.own_level(), |all| Ok(images::Chosen::Labels(all)))?;
            // A small file can unpack to more voxels than a fuzzer has time for.
            let mut voxels = image.voxels(&chosen, &chosen, 1.0)?;
            if voxels.values.len() < 20_000 && voxels.keep_one_piece(None).is_some() {
                voxels.surface(matches!(chosen, images::Chosen::Labels(_)));
            }
            Ok(())
        }
        _ => {
            if extension.starts_with("vt") {
                drop((vtk::sources(bytes), vtk::parse(bytes, vtk::Wanted { id_array: None, point_arrays: true })));
            }
            let mut soup = meshes::parse(bytes, extension, None)?;
            soup.settle_groups(|_| true);
            if soup.volumes().next().is_none() {
                return Ok(());
            }
            soup.cut_pyramids()?;
            let joints = soup.join()?;
            soup.into_mesh(joints).map(drop)
        }
    }
}

/// Restores the case of the stored checkpoints. The checksum is renewed first, since it would hide all that follows it.
fn restore(bytes: &[u8]) -> Result<(), String> {
    let content = &bytes[..bytes.len().saturating_sub(4)];
    let mut archive = checkpoint::decode(&[content, &crc32fast::hash(content).to_le_bytes()].concat())?;
    let options = Options { backend: Backend::Cpu, threads: Some(1), ..Options::default() };
    let mut restored = || {
        let case = Case::parse(include_str!("../../tests/data/checkpoint_v1/case.ron"))?;
        let model = Model::new(&case, options.precision, &drop)?;
        Simulation::on_device(model, Device::open(options)?, Some(&mut archive))
    };
    restored().map(drop).map_err(|error| error.to_string())
}
