//! What can go wrong, sorted by what the user has to do about it.

/// The result of anything that reads, solves or writes a case.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a case could not be read, solved or written. Each message names the place and the cause.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file, an argument or the model they describe is wrong.
    #[error("{0}")]
    Input(String),
    /// An iteration ended before it met its tolerance.
    #[error("{0}")]
    NotConverged(String),
    /// The GPU is missing, was lost or ran out of something.
    #[error("{0}")]
    Device(String),
    /// Memory or the disk failed.
    #[error("{0}")]
    Resource(String),
    /// The user asked the run to stop.
    #[error("interrupted")]
    Interrupted,
}

impl Error {
    /// The exit status that the command line gives for this error.
    pub fn exit_status(&self) -> u8 {
        match self {
            Self::Input(_) => 2,
            Self::NotConverged(_) => 3,
            Self::Device(_) | Self::Resource(_) => 4,
            Self::Interrupted => 130,
        }
    }

    /// Puts `place` (a file, a table) in front of the message of an input error.
    pub(crate) fn at(self, place: impl std::fmt::Display) -> Self {
        match self {
            Self::Input(cause) => Self::Input(format!("{place}: {cause}")),
            other => other,
        }
    }
}
