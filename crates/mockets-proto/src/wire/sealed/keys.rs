//! Packet protection. The key follows from the packet number, so it changes without a signal.

use std::fmt;

use aws_lc_rs::{aead, hkdf};

use crate::error::Discard;
use crate::route::PathId;

pub(super) const TAG_LEN: usize = 16;
/// A key serves 2^23 packets, AES-GCM's confidentiality limit in RFC 9001 section 6.6.
const EPOCH_BITS: u32 = 23;
/// ChaCha20-Poly1305's integrity limit in the same section, the lower of the two ciphers'.
const MAX_FORGERIES: u64 = 1 << 36;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Cipher {
    ChaCha20Poly1305 = 1,
    Aes128Gcm = 2,
}

/// One direction's secret from the handshake, with the version and cipher that it is for.
pub(crate) struct Secret {
    pub(crate) bytes: [u8; 32],
    pub(crate) version: u8,
    pub(crate) cipher: Cipher,
}

impl fmt::Debug for Secret {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Secret").field("cipher", &self.cipher).finish_non_exhaustive()
    }
}

#[derive(Debug)]
struct EpochKey {
    epoch: u64,
    key: aead::LessSafeKey,
}

impl Secret {
    fn key_for(&self, epoch: u64) -> EpochKey {
        let algorithm = match self.cipher {
            Cipher::ChaCha20Poly1305 => &aead::CHACHA20_POLY1305,
            Cipher::Aes128Gcm => &aead::AES_128_GCM,
        };
        let info: [&[u8]; 3] =
            [b"mockets key", &[self.version, self.cipher as u8], &epoch.to_be_bytes()];
        let secret = hkdf::Prk::new_less_safe(hkdf::HKDF_SHA256, &self.bytes);
        let key = secret.expand(&info, algorithm).expect("a key is within HKDF's output limit");
        EpochKey { epoch, key: aead::LessSafeKey::new(key.into()) }
    }
}

fn nonce(path: PathId, number: u64) -> aead::Nonce {
    let mut nonce = [0; aead::NONCE_LEN];
    nonce[..4].copy_from_slice(&path.0.to_be_bytes());
    nonce[4..].copy_from_slice(&number.to_be_bytes());
    aead::Nonce::assume_unique_for_key(nonce)
}

#[derive(Debug)]
pub(super) struct Sealer {
    secret: Secret,
    current: EpochKey,
}

impl Sealer {
    pub(super) fn new(secret: Secret) -> Self {
        Self { current: secret.key_for(0), secret }
    }

    /// Encrypts what follows the header, and writes the tag over the packet's last bytes.
    /// No number may be used twice on a path.
    ///
    /// The last bytes before the tag may be left in `tail`, which saves copying them in.
    pub(super) fn seal(
        &mut self,
        path: PathId,
        number: u64,
        packet: &mut [u8],
        header_len: usize,
        tail: &[u8],
    ) {
        if self.current.epoch != number >> EPOCH_BITS {
            self.current = self.secret.key_for(number >> EPOCH_BITS);
        }
        let (header, rest) = packet.split_at_mut(header_len);
        let (body, room) = rest.split_at_mut(rest.len() - tail.len() - TAG_LEN);
        let aad = aead::Aad::from(header);
        let sealed =
            self.current.key.seal_in_place_scatter(nonce(path, number), aad, body, tail, room);
        sealed.expect("a packet is within the cipher's limit");
    }
}

#[derive(Debug)]
pub(super) struct Opener {
    secret: Secret,
    current: EpochKey,
    forgeries: u64,
}

impl Opener {
    pub(super) fn new(secret: Secret) -> Self {
        Self { current: secret.key_for(0), secret, forgeries: 0 }
    }

    pub(super) fn is_spent(&self) -> bool {
        self.forgeries >= MAX_FORGERIES
    }

    /// Decrypts in place, and returns the frames.
    pub(super) fn open<'a>(
        &mut self,
        path: PathId,
        number: u64,
        packet: &'a mut [u8],
        header_len: usize,
    ) -> Result<&'a [u8], Discard> {
        let epoch = number >> EPOCH_BITS;
        let other = (epoch != self.current.epoch).then(|| self.secret.key_for(epoch));
        let (header, body) = packet.split_at_mut(header_len);
        let key = &other.as_ref().unwrap_or(&self.current).key;
        let Ok(frames) = key.open_in_place(nonce(path, number), aead::Aad::from(header), body)
        else {
            self.forgeries += 1;
            return Err(Discard::Forged);
        };
        // Only a genuine packet moves the epoch on.
        if let Some(later) = other.filter(|other| other.epoch > self.current.epoch) {
            self.current = later;
        }
        Ok(frames)
    }
}
