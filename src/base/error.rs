//! What can go wrong, sorted by whose turn it is to mend it.

use std::fmt::Display;
use std::path::Path;

/// Why a case was refused or a run stopped. The message names the cause and, where known, what to try.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The case, one of its files or an option is wrong. The command exits with status 2.
    #[error("{0}")]
    Input(String),
    /// The computation broke down; a smaller step may succeed. The command exits with status 1.
    #[error("{0}")]
    Numerical(String),
    /// The device, the memory or the disk failed. The command exits with status 1.
    #[error("{0}")]
    System(String),
    /// The user stopped the run with Ctrl-C. The command exits with status 1.
    #[error("{0}")]
    Interrupted(String),
}

/// A result with this crate's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    pub(crate) fn input(message: impl Into<String>) -> Self {
        Self::Input(message.into())
    }

    pub(crate) fn numerical(message: impl Into<String>) -> Self {
        Self::Numerical(message.into())
    }

    pub(crate) fn system(message: impl Into<String>) -> Self {
        Self::System(message.into())
    }

    /// A fault in one of the user's files.
    pub(crate) fn in_file(path: &Path, message: impl Display) -> Self {
        Self::Input(format!("{}: {message}", path.display()))
    }

    pub(crate) fn writing(path: &Path, cause: impl Display) -> Self {
        Self::System(format!("cannot write {}: {cause}", path.display()))
    }

    /// The same kind of error with another message.
    pub(crate) fn reword(self, change: impl FnOnce(String) -> String) -> Self {
        match self {
            Self::Input(message) => Self::Input(change(message)),
            Self::Numerical(message) => Self::Numerical(change(message)),
            Self::Interrupted(message) => Self::Interrupted(change(message)),
            Self::System(message) => Self::System(change(message)),
        }
    }
}

/// The end of a message about an unknown name: the nearest valid spelling, and the choices.
pub(crate) fn suggestion<S: AsRef<str>>(name: &str, choices: &[S]) -> String {
    let choices: Vec<&str> = choices.iter().map(AsRef::as_ref).collect();
    let distance = |choice: &&&str| strsim::damerau_levenshtein(&name.to_lowercase(), &choice.to_lowercase());
    match choices.iter().min_by_key(distance) {
        None => "there are none to choose from".into(),
        Some(nearest) if choices.len() == 1 || choices.len() > 20 => format!("did you mean `{nearest}`?"),
        Some(nearest) => format!("did you mean `{nearest}`? The choices are {}", choices.join(", ")),
    }
}
