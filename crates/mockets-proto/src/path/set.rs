use smallvec::{SmallVec, smallvec};

use super::Path;
use crate::time::Instant;

/// A connection's paths. No wire can add one, so there is only the handshake's.
#[derive(Debug)]
pub(crate) struct PathSet {
    paths: SmallVec<[Path; 1]>,
}

impl PathSet {
    pub(crate) fn new(first: Path) -> Self {
        Self { paths: smallvec![first] }
    }

    /// The path that carries data.
    pub(crate) fn active(&self) -> &Path {
        &self.paths[0]
    }

    pub(crate) fn active_mut(&mut self) -> &mut Path {
        &mut self.paths[0]
    }

    pub(crate) fn iter_mut(&mut self) -> impl Iterator<Item = &mut Path> {
        self.paths.iter_mut()
    }

    pub(crate) fn next_timeout(&self) -> Option<Instant> {
        self.paths.iter().filter_map(Path::next_timeout).min()
    }
}
