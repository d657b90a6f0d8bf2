//! The reasons for which work on a controller ends early.

use crate::error::Error;

#[derive(Debug)]
pub enum Halt {
    Error(Error),
    Interrupted,
    /// There is no working standard to compare tests with. The text says why, in sentences.
    StandardFailed(String),
    /// A used process answers otherwise than a new one, so the campaign must start again with cold starts.
    Leak,
}

pub type Flow<T> = Result<T, Halt>;

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        if error.is_interruption() { Self::Interrupted } else { Self::Error(error) }
    }
}
