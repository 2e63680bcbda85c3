use prefetch_index::prefetch_index;

const CACHE_LINE: usize = 64;

/// Has the processor fetch the `len` bytes after `bytes`, which the next packet will most likely
/// be copied to. Bulk data is never in the cache, and this way the cipher runs during the wait.
pub(super) fn prefetch_after(bytes: &[u8], len: usize) {
    for offset in (0..len).step_by(CACHE_LINE) {
        prefetch_index(bytes, bytes.len() + offset);
    }
}
