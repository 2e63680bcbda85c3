//! Owners of what the library allocates. Each starts empty, is filled by one call through its
//! `slot`, and frees its contents when dropped.

use std::ops::Deref;
use std::{ptr, slice};

use crate::sys::{Api, Buffer, Handle, PRINCIPAL_NAME};
use crate::{Error, Result};

pub(crate) struct Output {
    api: &'static Api,
    buffer: Buffer<'static>,
}

impl Output {
    pub(crate) fn new(api: &'static Api) -> Self {
        Self { api, buffer: Buffer::EMPTY }
    }

    pub(crate) fn slot(&mut self) -> *mut Buffer<'static> {
        &raw mut self.buffer
    }
}

impl Deref for Output {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        if self.buffer.value.is_null() {
            return &[];
        }
        // SAFETY: the library wrote this many bytes there, and they are ours until released.
        unsafe { slice::from_raw_parts(self.buffer.value, self.buffer.length) }
    }
}

impl Drop for Output {
    fn drop(&mut self) {
        // SAFETY: the buffer is empty or the library's, and is not used again.
        unsafe { (self.api.gss_release_buffer)(&mut 0, self.slot()) };
    }
}

macro_rules! handle {
    ($name:ident, $release:ident $(, $more:expr)?) => {
        pub(crate) struct $name {
            pub(crate) api: &'static Api,
            raw: Handle,
        }

        impl $name {
            pub(crate) fn none(api: &'static Api) -> Self {
                Self { api, raw: ptr::null_mut() }
            }

            pub(crate) fn raw(&self) -> Handle {
                self.raw
            }

            pub(crate) fn slot(&mut self) -> *mut Handle {
                &raw mut self.raw
            }
        }

        // SAFETY: MIT ties no handle to the thread that made it.
        unsafe impl Send for $name {}

        impl Drop for $name {
            fn drop(&mut self) {
                if !self.raw.is_null() {
                    // SAFETY: the handle is live, of this kind, and not used again.
                    unsafe { (self.api.$release)(&mut 0, self.slot() $(, $more)?) };
                }
            }
        }
    };
}

handle!(Name, gss_release_name);
handle!(Credential, gss_release_cred);
handle!(RawContext, gss_delete_sec_context, ptr::null_mut());

// SAFETY: MIT locks a credential for each use.
unsafe impl Sync for Credential {}

impl Name {
    pub(crate) fn parse(api: &'static Api, principal: &str) -> Result<Self> {
        let mut name = Self::none(api);
        let text = Buffer::new(principal.as_bytes());
        // SAFETY: every pointer is to a live value of the right type, and the text is copied.
        api.call(|minor| unsafe {
            (api.gss_import_name)(minor, &text, &PRINCIPAL_NAME, name.slot())
        })?;
        Ok(name)
    }

    /// Not lossy, which would make two principals one.
    pub(crate) fn text(&self) -> Result<String> {
        let mut text = Output::new(self.api);
        // SAFETY: the name is live or null, which is an error, and its kind is optional.
        self.api.call(|minor| unsafe {
            (self.api.gss_display_name)(minor, self.raw, text.slot(), ptr::null_mut())
        })?;
        String::from_utf8(text.to_vec()).map_err(|_| Error::Refused("a principal is not in UTF-8"))
    }
}
