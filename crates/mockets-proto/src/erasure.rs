//! The erasure code, as `docs/sealed-wire.md` defines it: a message is cut into shards, and any
//! mix of that many shards of it and of its parity gives it back.
//!
//! Shards are far smaller than packets, so fragments may be cut anywhere: a lost packet spoils
//! little more than its own bytes.

use std::ops::Range;

use reed_solomon_simd::engine::{
    DefaultEngine, Engine, GF_MODULUS, GF_ORDER, GfElement, ShardsRefMut, tables,
};
use reed_solomon_simd::rate::{HighRateDecoder, HighRateEncoder, RateDecoder, RateEncoder};

/// The length of a shard.
pub(crate) const SHARD: u32 = 64;
/// The largest message that has parity, which bounds the time and memory of one call here.
pub(crate) const MAX_CODED_SIZE: u32 = 1 << 20;
const MIN_PARITY_SHARDS: u32 = 256;

pub(crate) type Shard = [u8; SHARD as usize];

/// The code for a message of some size.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Code {
    size: u32,
}

impl Code {
    pub(crate) fn of(size: u32) -> Option<Self> {
        (1..=MAX_CODED_SIZE).contains(&size).then_some(Self { size })
    }

    /// How many shards the message has, and so how many rebuild it.
    pub(crate) fn shards(self) -> u32 {
        self.size.div_ceil(SHARD)
    }

    /// How many shards of parity there are to choose from.
    pub(crate) fn parity_shards(self) -> u32 {
        self.shards().next_power_of_two().max(MIN_PARITY_SHARDS)
    }

    /// The message's bytes that are in a shard. The last is filled up with zeros.
    pub(crate) fn bytes_of(self, shard: u32) -> Range<u32> {
        shard * SHARD..((shard + 1) * SHARD).min(self.size)
    }

    /// The shards that hold any of these bytes.
    pub(crate) fn shards_touching(self, bytes: Range<u32>) -> Range<u32> {
        bytes.start / SHARD..bytes.end.div_ceil(SHARD)
    }

    /// These shards of the message's parity, end to end.
    pub(crate) fn encode(self, message: &[u8], wanted: Range<u32>) -> Vec<u8> {
        let (shards, parity) = (self.shards() as usize, self.parity_shards() as usize);
        let encode = || {
            let mut encoder =
                HighRateEncoder::new(shards, parity, SHARD as usize, DefaultEngine::new(), None)?;
            for bytes in message.chunks(SHARD as usize) {
                let mut shard: Shard = [0; SHARD as usize];
                shard[..bytes.len()].copy_from_slice(bytes);
                encoder.add_original_shard(shard)?;
            }
            let encoded = encoder.encode()?;
            let wanted = encoded.recovery_iter().skip(wanted.start as usize).take(wanted.len());
            Ok::<_, reed_solomon_simd::Error>(Vec::from_iter(wanted).concat())
        };
        encode().expect("the library supports every code")
    }

    /// Fills in the shards of `message` that are not whole. There must be parity for each.
    pub(crate) fn decode<'a>(
        self,
        message: &mut [Shard],
        is_whole: &[bool],
        parity: impl Iterator<Item = (u32, &'a Shard)>,
    ) {
        let (shards, parity_shards) = (self.shards() as usize, self.parity_shards() as usize);
        let decode = || {
            let engine = ProportionateEngine(DefaultEngine::new());
            let mut decoder =
                HighRateDecoder::new(shards, parity_shards, SHARD as usize, engine, None)?;
            for index in (0..shards).filter(|&index| is_whole[index]) {
                decoder.add_original_shard(index, message[index])?;
            }
            for (index, shard) in parity {
                decoder.add_recovery_shard(index as usize, shard)?;
            }
            for (index, shard) in decoder.decode()?.restored_original_iter() {
                message[index].copy_from_slice(shard);
            }
            Ok::<_, reed_solomon_simd::Error>(())
        };
        decode().expect("there are enough shards, each given once");
    }
}

/// The library's engine, but for one step of decoding that it takes over the whole field, however
/// small the message. That would let a peer buy a long computation with one short packet.
struct ProportionateEngine(DefaultEngine);

impl Engine for ProportionateEngine {
    fn fft(&self, data: &mut ShardsRefMut, at: usize, size: usize, used: usize, skew: usize) {
        self.0.fft(data, at, size, used, skew);
    }

    fn ifft(&self, data: &mut ShardsRefMut, at: usize, size: usize, used: usize, skew: usize) {
        self.0.ifft(data, at, size, used, skew);
    }

    fn mul(&self, shard: &mut [[u8; 64]], log: GfElement) {
        self.0.mul(shard, log);
    }

    /// Turns each of the first `used` marks into the sum, over the other marked places, of the
    /// logarithm of the two places' XOR. That is a convolution, which stays within a power of two.
    fn eval_poly(marks: &mut [GfElement; GF_ORDER], used: usize) {
        let len = used.next_power_of_two();
        let widen = |values: &[GfElement]| Vec::from_iter(values.iter().map(|&it| i64::from(it)));
        let (mut sums, mut logs) = (widen(&marks[..len]), widen(&tables::get_exp_log().log[..len]));
        logs[0] = 0;
        walsh_hadamard(&mut sums);
        walsh_hadamard(&mut logs);
        sums.iter_mut().zip(logs).for_each(|(sum, log)| *sum *= log);
        walsh_hadamard(&mut sums);
        for (mark, sum) in marks.iter_mut().zip(sums) {
            *mark = ((sum >> len.ilog2()) % i64::from(GF_MODULUS)) as GfElement;
        }
    }
}

/// Done twice, it multiplies by the length. No value above exceeds 2¹⁵ × 2¹⁵ × 2¹⁶.
fn walsh_hadamard(values: &mut [i64]) {
    for half in (0..values.len().ilog2()).map(|level| 1 << level) {
        for pair in values.chunks_exact_mut(2 * half) {
            let (low, high) = pair.split_at_mut(half);
            low.iter_mut().zip(high).for_each(|(a, b)| (*a, *b) = (*a + *b, *a - *b));
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use rand::seq::SliceRandom;
    use rand::{Rng, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    /// Loses `lost` shards of a random message, and rebuilds it from as many of its parity.
    fn rebuilds(size: u32, lost: usize, seed: u64) -> bool {
        let (code, mut rng) = (Code::of(size).unwrap(), ChaCha8Rng::seed_from_u64(seed));
        let mut message = vec![0; (code.shards() * SHARD) as usize];
        rng.fill_bytes(&mut message[..size as usize]);
        let parity = code.encode(&message[..size as usize], 0..code.parity_shards());
        let mut parity = Vec::from_iter((0..).zip(parity.as_chunks().0));
        parity.shuffle(&mut rng);
        let mut is_whole = Vec::from_iter((0..code.shards() as usize).map(|index| index >= lost));
        is_whole.shuffle(&mut rng);

        let mut damaged: Vec<Shard> = message.as_chunks().0.to_vec();
        damaged.iter_mut().zip(&is_whole).filter(|it| !it.1).for_each(|it| it.0.fill(0xee));
        code.decode(&mut damaged, &is_whole, parity.into_iter().take(lost));
        damaged.as_flattened() == message
    }

    proptest! {
        #[test]
        fn any_mix_of_enough_shards_gives_the_message(size in 1..40_000u32, lost: u32, seed: u64) {
            prop_assert!(rebuilds(size, 1 + (lost % size.div_ceil(SHARD)) as usize, seed));
        }
    }

    #[test]
    fn the_largest_message_is_rebuilt_from_little_parity_or_from_nothing_else() {
        assert!(rebuilds(MAX_CODED_SIZE, 1, 1));
        assert!(rebuilds(MAX_CODED_SIZE, (MAX_CODED_SIZE / SHARD) as usize, 2));
        assert!(Code::of(MAX_CODED_SIZE + 1).is_none() && Code::of(0).is_none());
    }
}
