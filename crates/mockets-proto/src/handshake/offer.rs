//! Agreeing on the sealed wire's version and cipher.

use crate::codec::Reader;
use crate::error::Discard;
use crate::wire::sealed::Cipher;

const VERSION: u8 = 1;
/// Beside the bits: the client has credentials, and expects the server's.
const AUTHENTICATES: u8 = 0x80;

/// What a client can do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Offer {
    /// The newest version it speaks. It speaks every older one too.
    version: u8,
    /// The sum of the [`Cipher`]s that it can run quickly and safely, and [`AUTHENTICATES`].
    bits: u8,
}

/// What the server chose.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Answer {
    pub(super) version: u8,
    pub(super) cipher: Cipher,
}

impl Offer {
    pub(super) fn ours(authenticates: bool) -> Self {
        let aes = if has_aes_hardware() { Cipher::Aes128Gcm as u8 } else { 0 };
        let wish = if authenticates { AUTHENTICATES } else { 0 };
        Self { version: VERSION, bits: Cipher::ChaCha20Poly1305 as u8 | aes | wish }
    }

    pub(super) fn authenticates(self) -> bool {
        self.bits & AUTHENTICATES != 0
    }

    pub(super) fn read(reader: &mut Reader<'_>) -> Result<Self, Discard> {
        Ok(Self { version: reader.u8()?, bits: reader.u8()? })
    }

    pub(super) fn bytes(self) -> [u8; 2] {
        [self.version, self.bits]
    }

    /// Our choice as a server, if we have anything in common.
    pub(super) fn answer(self) -> Option<Answer> {
        let common = self.bits & Self::ours(false).bits;
        let preferred = [Cipher::Aes128Gcm, Cipher::ChaCha20Poly1305];
        let cipher = preferred.into_iter().find(|&cipher| common & cipher as u8 != 0)?;
        (self.version >= VERSION).then_some(Answer { version: VERSION, cipher })
    }
}

impl Answer {
    pub(super) fn read(reader: &mut Reader<'_>) -> Result<Self, Discard> {
        let cipher = match reader.array()? {
            [VERSION, 1] => Cipher::ChaCha20Poly1305,
            [VERSION, 2] => Cipher::Aes128Gcm,
            _ => return Err(Discard::Malformed),
        };
        Ok(Self { version: VERSION, cipher })
    }

    pub(super) fn bytes(self) -> [u8; 2] {
        [self.version, self.cipher as u8]
    }
}

fn has_aes_hardware() -> bool {
    #[cfg(test)]
    if let Some(has_aes) = super::samples::HAS_AES.get() {
        return has_aes;
    }
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    return is_x86_feature_detected!("aes") && is_x86_feature_detected!("pclmulqdq");
    #[cfg(target_arch = "aarch64")]
    return std::arch::is_aarch64_feature_detected!("aes");
    #[cfg(not(any(target_arch = "x86", target_arch = "x86_64", target_arch = "aarch64")))]
    false
}
