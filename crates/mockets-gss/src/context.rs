use std::ptr::null_mut;

use crate::handles::{Name, Output, RawContext};
use crate::sys::Buffer;
use crate::{Error, Result};

/// An established context. It detects neither replays nor reordering: the caller numbers messages.
pub struct Context {
    raw: RawContext,
    peer: String,
}

impl Context {
    pub(crate) fn new(raw: RawContext, peer: &Name) -> Result<Self> {
        Ok(Self { raw, peer: peer.text()? })
    }

    /// The principal at the other end, with its realm.
    pub fn peer(&self) -> &str {
        &self.peer
    }

    /// A checksum that only the peer's [`verify`](Self::verify) accepts.
    pub fn sign(&mut self, message: &[u8]) -> Result<Vec<u8>> {
        let (api, context) = (self.raw.api, self.raw.raw());
        let mut mic = Output::new(api);
        // SAFETY: the context is live and ours alone, and the message outlives the call.
        api.call(|minor| unsafe {
            (api.gss_get_mic)(minor, context, 0, &Buffer::new(message), mic.slot())
        })?;
        Ok(mic.to_vec())
    }

    /// Fails unless the peer signed this message.
    pub fn verify(&mut self, message: &[u8], mic: &[u8]) -> Result<()> {
        let (api, context) = (self.raw.api, self.raw.raw());
        let (message, mic) = (Buffer::new(message), Buffer::new(mic));
        // SAFETY: as in `sign`, and the null output is optional.
        api.call(|minor| unsafe {
            (api.gss_verify_mic)(minor, context, &message, &mic, null_mut())
        })?;
        Ok(())
    }

    /// Protects a message's integrity, and hides it if `encrypt` is set.
    pub fn wrap(&mut self, message: &[u8], encrypt: bool) -> Result<Vec<u8>> {
        let (api, context) = (self.raw.api, self.raw.raw());
        let (input, mut output, mut encrypted) = (Buffer::new(message), Output::new(api), 0);
        // SAFETY: as in `sign`.
        api.call(|minor| unsafe {
            (api.gss_wrap)(minor, context, encrypt.into(), 0, &input, &mut encrypted, output.slot())
        })?;
        checked(&output, encrypt, encrypted != 0)
    }

    /// Gives back what the peer wrapped. With `encrypt`, it must have been hidden.
    pub fn unwrap(&mut self, token: &[u8], encrypt: bool) -> Result<Vec<u8>> {
        let (api, context) = (self.raw.api, self.raw.raw());
        // MIT turns a rotated token (RFC 4121, section 4.2.5) back in place, so it gets a copy.
        let mut token = token.to_vec();
        let (input, mut output, mut encrypted) = (Buffer::mutable(&mut token), Output::new(api), 0);
        // SAFETY: as in `sign`, the input may be written to, and the null output is optional.
        api.call(|minor| unsafe {
            (api.gss_unwrap)(minor, context, &input, output.slot(), &mut encrypted, null_mut())
        })?;
        checked(&output, encrypt, encrypted != 0)
    }
}

fn checked(output: &[u8], must_be_encrypted: bool, is_encrypted: bool) -> Result<Vec<u8>> {
    if must_be_encrypted && !is_encrypted {
        return Err(Error::Refused("the message is not encrypted"));
    }
    Ok(output.to_vec())
}
