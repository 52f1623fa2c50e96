//! The checksum of one block.

use std::ops::Range;

use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::model::size::RECORD;

pub const BLOCK: u64 = RECORD;
pub const BLOCK_BYTES: usize = BLOCK as usize;
/// What a block that could not be read counts as. No block's bytes have this checksum.
pub const UNREADABLE: u64 = 1;

/// A short block counts as filled up with zeros, and one of zeros has the checksum 0. So a hole
/// needs no entry, and making a file longer changes none.
pub fn sum(number: u64, bytes: &[u8]) -> u64 {
    const ZEROS: [u8; BLOCK_BYTES] = [0; BLOCK_BYTES];
    let hash = |block: &[u8]| xxh3_64_with_seed(block, number).max(UNREADABLE + 1);
    if bytes == &ZEROS[..bytes.len()] {
        return 0;
    }
    if bytes.len() == BLOCK_BYTES {
        return hash(bytes);
    }
    let mut block = ZEROS;
    block[..bytes.len()].copy_from_slice(bytes);
    hash(&block)
}

/// The checksums of bytes that begin with block `first`.
pub fn sums(first: u64, bytes: &[u8]) -> Vec<u64> {
    (first..).zip(bytes.chunks(BLOCK_BYTES)).map(|(number, block)| sum(number, block)).collect()
}

/// Checksums add up, so that changing a block changes the total without reading the others.
pub fn total(sums: &[u64]) -> u64 {
    sums.iter().fold(0, |total, &sum| total.wrapping_add(sum))
}

/// The blocks that these bytes lie in.
pub fn blocks_of(bytes: Range<u64>) -> Range<u64> {
    bytes.start / BLOCK..bytes.end.div_ceil(BLOCK)
}
