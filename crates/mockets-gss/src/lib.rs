//! Kerberos through MIT's GSSAPI library. Nothing is linked: the library is loaded on first use,
//! so a program runs without it until then.
//!
//! A client calls [`Principal::initiate`] and sends the token. The server answers with the token
//! from [`Principal::accept`], which the client gives to [`Initiator::finish`]. Those calls,
//! [`Principal::open`] and [`load`] may wait on files or on the KDC. Those of [`Context`] never do.

#![allow(unsafe_code, reason = "GSSAPI is a C interface")]

mod context;
mod error;
mod handles;
mod handshake;
mod principal;
mod sys;

pub use context::Context;
pub use error::{Error, Result};
pub use handshake::{Accepted, Initiator};
pub use principal::{Principal, Usage};

/// Loads the library, unless it is loaded already.
pub fn load() -> Result<()> {
    sys::Api::get().map(drop)
}
