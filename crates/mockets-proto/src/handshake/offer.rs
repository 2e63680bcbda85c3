//! Agreeing on the sealed wire's version and cipher.

use crate::codec::Reader;
use crate::config::Config;
use crate::error::Discard;
use crate::wire::sealed::Cipher;

/// Every release speaks this version.
const OLDEST_VERSION: u8 = 1;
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
    pub(super) fn ours(config: &Config) -> Self {
        let aes = if config.has_aes { Cipher::Aes128Gcm as u8 } else { 0 };
        let wish = if config.authenticates { AUTHENTICATES } else { 0 };
        Self { version: config.newest_version, bits: Cipher::ChaCha20Poly1305 as u8 | aes | wish }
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

    /// A server's choice: the newest version and the best cipher that both ends have, if any.
    pub(super) fn answer(self, config: &Config) -> Option<Answer> {
        let ours = Self::ours(config);
        let (version, common) = (self.version.min(ours.version), self.bits & ours.bits);
        let preferred = [Cipher::Aes128Gcm, Cipher::ChaCha20Poly1305];
        let cipher = preferred.into_iter().find(|&cipher| common & cipher as u8 != 0)?;
        (version >= OLDEST_VERSION).then_some(Answer { version, cipher })
    }
}

impl Answer {
    /// It is malformed if it names a version that we do not speak.
    pub(super) fn read(reader: &mut Reader<'_>, config: &Config) -> Result<Self, Discard> {
        let [version, cipher] = reader.array()?;
        let cipher = match cipher {
            1 => Cipher::ChaCha20Poly1305,
            2 => Cipher::Aes128Gcm,
            _ => return Err(Discard::Malformed),
        };
        let is_spoken = (OLDEST_VERSION..=config.newest_version).contains(&version);
        if is_spoken { Ok(Self { version, cipher }) } else { Err(Discard::Malformed) }
    }

    pub(super) fn bytes(self) -> [u8; 2] {
        [self.version, self.cipher as u8]
    }
}
