//! Ways in for hostile input, shared by the tests and the targets in `fuzz/`. Each panics when an
//! invariant is broken. Nothing that ships has them.

mod driver;
mod rogue;

pub use self::driver::Driven;
pub(crate) use self::rogue::Forger;
pub use self::rogue::{Heard, Rogue, Side};
pub use crate::wire::classic::fuzzing::check_classic_codec;
pub use crate::wire::sealed::fuzzing::check_sealed_codec;
