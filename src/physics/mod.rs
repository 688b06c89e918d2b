//! The equations on a device. `fluid`, `solid` and `motion` do not know each other; `coupling` joins them.

pub mod archive;
pub mod circuit;
pub mod coupling;
pub mod failure;
pub mod fem;
pub mod fluid;
pub mod formula;
mod motion;
pub mod profile;
mod revocable;
pub mod settings;
pub mod signal;
pub mod solid;
pub mod time;
pub mod transport;

use crate::base::error::Result;
use archive::Archive;
use time::Step;

/// One set of equations. It owns its vectors: an accepted state, and an iterate that a step works on. Others read them,
/// and hand it loads and motions through named functions.
trait Subproblem {
    /// Makes the iterate the accepted state.
    fn commit(&mut self, step: &Step);
    /// Makes the accepted state the iterate.
    fn recall(&mut self);
    /// Saves or restores the accepted state.
    fn archive(&mut self, archive: &mut Archive) -> Result<()>;
}
