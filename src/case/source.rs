//! The text of a case: messages that point into it, and overrides from `--set`.

use super::scanner::{Field, MOST_NESTING, fields};
use crate::base::error::{Error, Result, suggestion};
use std::path::{Path, PathBuf};

/// The fields that hold things by the user's own names.
const MAPS: [&str; 13] = [
    "arrays",
    "define",
    "solids",
    "boundaries",
    "probes",
    "forces",
    "sections",
    "drops",
    "zones",
    "dyes",
    "blocks",
    "pressures",
    "ends",
];

/// Where a case came from.
#[derive(Clone, Debug, Default)]
pub struct Source {
    pub path: PathBuf,
    pub text: String,
}

/// Blanks the label in `Constant(value: …)`, which RON would not take. Everything keeps its place.
fn without_value_labels(text: &str) -> String {
    let mut plain = text.to_string();
    for (at, name) in text.match_indices("Constant") {
        let inside = text[at + name.len()..].trim_start().strip_prefix('(').map(str::trim_start);
        if let Some((label, rest)) = inside
            .and_then(|inside| Some((inside, inside.strip_prefix("value")?.trim_start_matches(' ').strip_prefix(':')?)))
        {
            plain.replace_range(
                text.len() - label.len()..text.len() - rest.len(),
                &" ".repeat(label.len() - rest.len()),
            );
        }
    }
    plain
}

pub(super) fn options() -> ron::Options {
    ron::Options::default()
        .with_default_extension(ron::extensions::Extensions::IMPLICIT_SOME)
        .with_recursion_limit(4 * MOST_NESTING)
}

impl Source {
    /// The field at `path`, or the nearest one that holds it.
    fn nearest(&self, path: &str) -> Option<Field> {
        let holds = |field: &Field| {
            field.path.is_empty()
                || path.strip_prefix(&field.path).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
        };
        fields(&self.text).into_iter().filter(holds).max_by_key(|field| field.path.len())
    }

    /// A path given in the case.
    pub fn resolve(&self, relative: &Path) -> PathBuf {
        self.path.parent().unwrap_or(Path::new("")).join(relative)
    }

    fn message(&self, offset: usize, path: &str, cause: &str) -> Error {
        let line = self.text[..offset].matches('\n').count() + 1;
        let excerpt: String = self.text.lines().nth(line - 1).unwrap_or("").trim().chars().take(160).collect();
        let field = if path.is_empty() { String::new() } else { format!("{path}: ") };
        Error::input(format!("{}, line {line}: {field}{cause}\n  {line} | {excerpt}", self.path.display()))
    }

    /// An error about the field at `path`.
    pub fn error(&self, path: &str, cause: impl AsRef<str>) -> Error {
        self.message(
            self.nearest(path).map_or(0, |field| if path.is_empty() { field.value.start } else { field.start }),
            path,
            cause.as_ref(),
        )
    }

    pub fn parse<T: serde::de::DeserializeOwned>(&self) -> Result<T> {
        options().from_str(&without_value_labels(&self.text)).map_err(|error| {
            let line_start: usize = self.text.split_inclusive('\n').take(error.span.end.line - 1).map(str::len).sum();
            let column: usize =
                self.text[line_start..].chars().take(error.span.end.col.saturating_sub(1)).map(char::len_utf8).sum();
            let offset = line_start + column;
            let field = fields(&self.text).into_iter().find(|field| field.start < offset && offset <= field.value.end);
            let path = field.as_ref().map_or("", |field| &field.path);
            match error.code {
                ron::Error::NoSuchStructField { expected, found, .. } => {
                    self.message(offset, path, &format!("unknown field `{found}`; {}", suggestion(&found, expected)))
                }
                ron::Error::NoSuchEnumVariant { expected, found, .. } => {
                    self.message(offset, path, &format!("unknown name `{found}`; {}", suggestion(&found, expected)))
                }
                ron::Error::MissingStructField { field, .. } => {
                    self.error(path, format!("the field `{field}` is missing"))
                }
                other => self.message(offset, path, &other.to_string()),
            }
        })
    }

    /// Applies `path=value`. Lines keep their numbers.
    pub fn set(&mut self, assignment: &str) -> Result<()> {
        let refuse = |cause: &str| Error::input(format!("--set {assignment}: {cause}"));
        let (path, value) =
            assignment.split_once('=').map(|(path, value)| (path.trim(), value.trim())).unwrap_or_default();
        if path.is_empty() || value.is_empty() {
            return Err(refuse("write path=value, as in time.step=\"0.5 ms\""));
        }
        let field = self.nearest(path).ok_or_else(|| refuse("the case is empty"))?;
        // The shell has eaten the quotes of a quantity or a file name.
        let was_string = field.path == path && self.text[field.value.clone()].starts_with('"');
        let needs_quotes = value.parse::<f64>().is_err()
            && value != "None"
            && !value.starts_with('"')
            && (was_string || super::units::leading_number(value).is_some());
        let value = if needs_quotes { format!("{value:?}") } else { value.replace('\n', " ") };
        if field.path == path {
            let lines = "\n".repeat(self.text[field.value.clone()].matches('\n').count());
            self.text.replace_range(field.value, &(value + &lines));
            return Ok(());
        }
        let bracket = field.bracket.filter(|&at| !self.text[at..].starts_with('['));
        let bracket = bracket.ok_or_else(|| refuse(&format!("`{}` has no such part", field.path)))?;
        let names: Vec<&str> = path[field.path.len()..].trim_start_matches('.').split('.').collect();
        let nest = |inner: String, pair: &[&str]| match MAPS.contains(&pair[0]) {
            true => format!("{{{:?}: {inner}}}", pair[1]),
            false => format!("({}: {inner})", pair[1]),
        };
        let nested = names.windows(2).rev().fold(value, nest);
        let key = if self.text[bracket..].starts_with('{') { format!("{:?}", names[0]) } else { names[0].into() };
        self.text.insert_str(bracket + 1, &format!("{key}: {nested}, "));
        Ok(())
    }
}
