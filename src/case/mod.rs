//! The case file: its schema, units and formulas. `model` checks what the fields mean.

pub mod circuit;
pub mod conditions;
pub mod formula;
pub mod geometry;
mod level;
pub mod materials;
mod named;
pub mod results;
mod scanner;
pub mod settings;
mod source;
#[cfg(test)]
mod tests;
pub mod units;
mod vessel;

pub use named::Named;
pub use source::Source;

use crate::base::error::Result;
use formula::Formula;
use serde::{Deserialize, Serialize};
use std::path::{Path, PathBuf};

pub type Triple<D> = (Formula<D>, Formula<D>, Formula<D>);

const MOST_BYTES: u64 = 1 << 20;

/// The fields of a case file.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields, rename = "Case")]
pub struct Fields {
    #[serde(default, skip_serializing_if = "Named::is_empty")]
    pub arrays: Named<geometry::SurfaceArray>,
    #[serde(default)]
    pub define: Named<Formula<units::Number>>,
    pub mesh: geometry::MeshSource,
    #[serde(default)]
    pub fluid: Option<materials::Fluid>,
    #[serde(default)]
    pub solids: Named<materials::Solid>,
    #[serde(default)]
    pub fibres: materials::Fibres,
    #[serde(default)]
    pub gravity: Option<Triple<units::Acceleration>>,
    #[serde(default)]
    pub boundaries: Named<conditions::Condition>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub circuit: Option<circuit::Circuit>,
    #[serde(default)]
    pub start: settings::Start,
    #[serde(default)]
    pub initial: settings::Initial,
    pub time: settings::Timing,
    #[serde(default)]
    pub probes: Named<geometry::Position>,
    /// Each sums the fluid's force on some faces.
    #[serde(default)]
    pub forces: Named<Vec<String>>,
    #[serde(default)]
    pub sections: Named<results::Section>,
    #[serde(default, skip_serializing_if = "Named::is_empty")]
    pub drops: Named<results::Drop>,
    #[serde(default, skip_serializing_if = "Named::is_empty")]
    pub zones: Named<results::Zone>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub age: bool,
    #[serde(default, skip_serializing_if = "Named::is_empty")]
    pub dyes: Named<results::Dye>,
    /// Whether the energy of what differs from beat to beat is measured.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub fluctuations: bool,
    #[serde(default)]
    pub output: settings::Output,
    #[serde(default)]
    pub numerics: settings::Numerics,
}

impl Fields {
    pub fn files(&mut self) -> Vec<&mut PathBuf> {
        let mut files = self.mesh.files();
        files.extend(self.arrays.values_mut().map(|array| &mut array.file));
        files.extend(self.boundaries.values_mut().flat_map(conditions::Condition::files));
        files.extend(self.dyes.values_mut().filter_map(|dye| match dye {
            results::Dye::Inlet { strength, .. } => strength.as_mut()?.file(),
            results::Dye::Zone(_) => None,
        }));
        files.extend(self.circuit.iter_mut().flat_map(circuit::Circuit::files));
        files
    }
}

/// A parsed case file. Its mesh is built and its meaning checked when a [`Simulation`](crate::Simulation) is made.
#[derive(Clone, Debug)]
pub struct Case {
    pub(crate) fields: Fields,
    pub(crate) source: Source,
}

impl Case {
    pub(crate) fn from_source(source: Source) -> Result<Self> {
        Ok(Self { fields: source.parse()?, source })
    }

    /// Reads a case file. Paths in it are relative to its folder.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Self::load_with(path.as_ref(), &[])
    }

    pub(crate) fn load_with(path: &Path, assignments: &[String]) -> Result<Self> {
        let mut source = Source { path: path.into(), text: crate::input::read_text(path, MOST_BYTES)? };
        assignments.iter().try_for_each(|assignment| source.set(assignment))?;
        Self::from_source(source)
    }

    /// Parses the text of a case file. Paths in it are relative to the working directory.
    pub fn parse(text: &str) -> Result<Self> {
        Self::from_source(Source { path: "case".into(), text: text.into() })
    }

    /// Overrides a value as `--set` does, for example `"time.step=0.5 ms"`. On an error the case stays as it was.
    pub fn set(&mut self, assignment: &str) -> Result<()> {
        let mut source = self.source.clone();
        source.set(assignment)?;
        *self = Self::from_source(source)?;
        Ok(())
    }

    /// The case with every default filled in and every quantity in SI, as a case file that runs from any folder.
    pub fn resolved(&self) -> String {
        let style = ron::ser::PrettyConfig::new().depth_limit(2).extensions(ron::extensions::Extensions::IMPLICIT_SOME);
        let mut fields = self.fields.clone();
        for path in fields.files() {
            *path = std::path::absolute(self.source.resolve(path)).unwrap_or_else(|_| path.clone());
        }
        ron::ser::to_string_pretty(&fields, style).unwrap_or_else(|_| self.source.text.clone()) + "\n"
    }
}
