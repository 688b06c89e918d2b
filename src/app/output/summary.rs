//! `summary.json`.

use crate::base::error::{Error, Result};
use crate::physics::circuit::{CoronaryConstants, WindkesselConstants};
use crate::physics::coupling::Preload;
use crate::physics::failure::Concessions;
use crate::simulation::beats::Beat;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::path::Path;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    #[default]
    Running,
    Finished,
    /// By `--steps` or a signal.
    Stopped,
    Failed,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Role {
    End,
    Section,
    Zone,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Place {
    pub name: String,
    pub role: Role,
    pub centre: [f64; 3],
}

impl Place {
    pub fn all_of(model: &crate::model::Model) -> Vec<Self> {
        let place = |name: &String, role: Role, centre: crate::mesh::Point| Self {
            name: name.clone(),
            role,
            centre: centre.into(),
        };
        let ends = model.setup.fluid.iter().flat_map(|fluid| {
            let ends = fluid.ends();
            ends.map(|patch| place(&patch.name, Role::End, patch.boundary.centre(&fluid.part)))
        });
        let zones = model.monitors.zones.iter().map(|zone| place(&zone.name, Role::Zone, zone.centre));
        ends.chain(zones)
            .chain(model.monitors.sections.iter().map(|own| place(&own.name, Role::Section, own.centre)))
            .collect()
    }
}

/// Counts and times cover the whole run, across resumes.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Summary {
    pub version: String,
    pub case: String,
    /// A checksum of each file that the case reads.
    pub inputs: Option<Vec<u32>>,
    pub status: Status,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
    pub warnings: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mass_error: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub section_error: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub time_error: Option<f64>,
    /// The largest in any cell and step.
    pub courant: f64,
    pub backend: String,
    pub adapter: String,
    pub precision: String,
    pub cells: usize,
    pub fluid_cells: usize,
    pub solid_cells: usize,
    pub steps: usize,
    pub rejected_steps: usize,
    pub concessions: Concessions,
    pub time: f64,
    pub end_time: f64,
    pub coupling_iterations: usize,
    /// Of the fluid.
    pub passes: usize,
    pub setup_seconds: f64,
    pub stepping_seconds: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub dispatches: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub readbacks: Option<u64>,
    /// Buffers, pipelines and bind groups made while stepping.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub submissions: Option<u64>,
    pub start: Preload,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub wall_stress: Option<super::PeakStress>,
    /// The outlets' constants, after any tuning.
    pub windkessels: BTreeMap<String, WindkesselConstants>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub coronaries: BTreeMap<String, CoronaryConstants>,
    /// The names of each beat's `boundaries`.
    pub boundaries: Vec<String>,
    pub beats: Vec<Beat>,
    /// Of the last beat, or of the last step of a finished run without beats.
    pub results: BTreeMap<String, f64>,
    /// Where the ends, zones and sections are.
    pub places: Vec<Place>,
    /// Of the steps since the last start or resume.
    pub profile: serde_json::Value,
}

impl Summary {
    pub const FILE: &str = "summary.json";

    pub fn read(folder: &Path) -> Result<Self> {
        let path = folder.join(Self::FILE);
        if !path.exists() {
            return Err(Error::in_file(folder, format!("there are no results here: {} is missing", Self::FILE)));
        }
        serde_json::from_str(&crate::input::read_text(&path, 1 << 30)?).map_err(|cause| Error::in_file(&path, cause))
    }

    pub fn write(&self, folder: &Path) -> Result<()> {
        super::write_atomically(&folder.join(Self::FILE), serde_json::to_string_pretty(self).unwrap_or_default() + "\n")
    }
}
