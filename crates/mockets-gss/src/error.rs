use std::error::Error as _;
use std::ffi::c_int;

use crate::handles::Output;
use crate::sys::{Api, KERBEROS};

/// The bits of a major status that mean failure. The rest only add information.
const ERROR_BITS: u32 = 0xffff_0000;
/// A major status that says only "see the minor one".
const UNSPECIFIED: u32 = 13 << 16;

const MAJOR: c_int = 1;
const MINOR: c_int = 2;

/// What this crate's calls return.
pub type Result<T> = std::result::Result<T, Error>;

/// Why a call failed. No message holds a key.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The library is missing, or is not MIT's.
    #[error("{0}")]
    Load(String),
    /// The library's own words.
    #[error("{0}")]
    Gss(String),
    /// The library would allow it, but we do not.
    #[error("{0}")]
    Refused(&'static str),
}

impl Error {
    pub(crate) fn loading(error: libloading::Error) -> Self {
        Self::Load(error.source().map_or_else(|| error.to_string(), ToString::to_string))
    }
}

impl Api {
    /// Makes a call, and returns its major status unless that is an error. The library keeps the
    /// details of an error per thread, so they are read at once.
    pub(crate) fn call(&'static self, function: impl FnOnce(*mut u32) -> u32) -> Result<u32> {
        let mut minor = 0;
        let major = function(&raw mut minor);
        let error = major & ERROR_BITS;
        if error == 0 {
            return Ok(major);
        }
        // A minor status is renumbered even when it is 0, which then reads "Success".
        let detail = self.describe(minor, MINOR).filter(|text| minor != 0 && text != "Success");
        let summary = || self.describe(error, MAJOR).unwrap_or_else(|| format!("error {error:#x}"));
        Err(Error::Gss(match detail {
            Some(detail) if error == UNSPECIFIED => detail,
            Some(detail) => format!("{}: {detail}", summary()),
            None => summary(),
        }))
    }

    fn describe(&'static self, status: u32, kind: c_int) -> Option<String> {
        let mut text = Output::new(self);
        // SAFETY: every pointer is to a live value of the right type.
        let major = unsafe {
            (self.gss_display_status)(&mut 0, status, kind, &KERBEROS, &mut 0, text.slot())
        };
        (major == 0).then(|| String::from_utf8_lossy(&text).into_owned())
    }
}
