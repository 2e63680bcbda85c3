//! The part of the C interface that we use (RFC 2744, and MIT's credential stores), and its loading.

use std::ffi::{c_char, c_int, c_void};
use std::marker::PhantomData;
use std::sync::OnceLock;
use std::{env, ptr};

use libloading::Library;

use crate::{Error, Result};

const DEFAULT_LIBRARY: &str = "libgssapi_krb5.so.2";

pub(crate) const DELEGATE: u32 = 1;
pub(crate) const MUTUAL: u32 = 2;
pub(crate) const CONFIDENTIALITY: u32 = 16;
pub(crate) const INTEGRITY: u32 = 32;
pub(crate) const ANONYMOUS: u32 = 64;
pub(crate) const CHANNEL_BOUND: u32 = 2048;

/// Kerberos itself, 1.2.840.113554.1.2.2.
pub(crate) const KERBEROS: Oid = Oid::new(b"\x2a\x86\x48\x86\xf7\x12\x01\x02\x02");
/// Names that are principals, which need no DNS: 1.2.840.113554.1.2.2.1.
pub(crate) const PRINCIPAL_NAME: Oid = Oid::new(b"\x2a\x86\x48\x86\xf7\x12\x01\x02\x02\x01");

/// A name, credential or context. Null is none.
pub(crate) type Handle = *mut c_void;

#[repr(C)]
pub(crate) struct Oid {
    length: u32,
    elements: *const u8,
}

impl Oid {
    const fn new(der: &'static [u8]) -> Self {
        Self { length: der.len() as u32, elements: der.as_ptr() }
    }
}

#[repr(C)]
pub(crate) struct OidSet<'a> {
    pub(crate) count: usize,
    pub(crate) elements: &'a Oid,
}

#[repr(C)]
pub(crate) struct Buffer<'a> {
    pub(crate) length: usize,
    pub(crate) value: *const u8,
    bytes: PhantomData<&'a [u8]>,
}

impl<'a> Buffer<'a> {
    pub(crate) const EMPTY: Self = Self { length: 0, value: ptr::null(), bytes: PhantomData };

    pub(crate) fn new(bytes: &'a [u8]) -> Self {
        Self { length: bytes.len(), value: bytes.as_ptr(), bytes: PhantomData }
    }

    pub(crate) fn mutable(bytes: &'a mut [u8]) -> Self {
        Self { length: bytes.len(), value: bytes.as_mut_ptr(), bytes: PhantomData }
    }
}

#[repr(C)]
pub(crate) struct Bindings<'a> {
    initiator_address_type: u32,
    initiator_address: Buffer<'a>,
    acceptor_address_type: u32,
    acceptor_address: Buffer<'a>,
    application_data: Buffer<'a>,
}

impl<'a> Bindings<'a> {
    /// Without addresses, which a NAT would change.
    pub(crate) fn new(application_data: &'a [u8]) -> Self {
        Self {
            initiator_address_type: 0,
            initiator_address: Buffer::EMPTY,
            acceptor_address_type: 0,
            acceptor_address: Buffer::EMPTY,
            application_data: Buffer::new(application_data),
        }
    }
}

#[repr(C)]
pub(crate) struct KeyValue {
    pub(crate) key: *const c_char,
    pub(crate) value: *const c_char,
}

#[repr(C)]
pub(crate) struct KeyValueSet {
    pub(crate) count: u32,
    pub(crate) elements: *const KeyValue,
}

/// Declares the functions. Each also takes a minor status first, and returns a major one.
macro_rules! api {
    ($($function:ident($($parameter:ident: $type:ty),*);)*) => {
        pub(crate) struct Api {
            $(pub(crate) $function:
                unsafe extern "C" fn(minor: *mut u32, $($parameter: $type),*) -> u32,)*
            _library: Library,
        }

        impl Api {
            fn resolve(library: Library) -> std::result::Result<Self, libloading::Error> {
                Ok(Self {
                    // SAFETY: each type is that of MIT's headers, and the library stays loaded
                    // for as long as the pointers beside it exist.
                    $($function: *unsafe { library.get(stringify!($function)) }?,)*
                    _library: library,
                })
            }
        }
    };
}

api! {
    gss_import_name(text: *const Buffer, kind: *const Oid, name: *mut Handle);
    gss_display_name(name: Handle, text: *mut Buffer, kind: *mut *const Oid);
    gss_release_name(name: *mut Handle);
    gss_acquire_cred_from(
        name: Handle, lifetime: u32, mechanisms: *const OidSet, usage: c_int,
        store: *const KeyValueSet, credential: *mut Handle, actual_mechanisms: *mut *mut OidSet,
        actual_lifetime: *mut u32
    );
    gss_inquire_cred(
        credential: Handle, name: *mut Handle, lifetime: *mut u32, usage: *mut c_int,
        mechanisms: *mut *mut OidSet
    );
    gss_release_cred(credential: *mut Handle);
    gss_init_sec_context(
        credential: Handle, context: *mut Handle, target: Handle, mechanism: *const Oid,
        flags: u32, lifetime: u32, bindings: *const Bindings, input: *const Buffer,
        actual_mechanism: *mut *const Oid, output: *mut Buffer, actual_flags: *mut u32,
        actual_lifetime: *mut u32
    );
    gss_accept_sec_context(
        context: *mut Handle, credential: Handle, input: *const Buffer, bindings: *const Bindings,
        client: *mut Handle, mechanism: *mut *const Oid, output: *mut Buffer, flags: *mut u32,
        lifetime: *mut u32, delegated: *mut Handle
    );
    gss_inquire_context(
        context: Handle, client: *mut Handle, server: *mut Handle, lifetime: *mut u32,
        mechanism: *mut *const Oid, flags: *mut u32, is_initiator: *mut c_int, is_open: *mut c_int
    );
    gss_delete_sec_context(context: *mut Handle, output: *mut Buffer);
    gss_get_mic(context: Handle, quality: u32, message: *const Buffer, mic: *mut Buffer);
    gss_verify_mic(context: Handle, message: *const Buffer, mic: *const Buffer, quality: *mut u32);
    gss_wrap(
        context: Handle, encrypt: c_int, quality: u32, input: *const Buffer,
        encrypted: *mut c_int, output: *mut Buffer
    );
    gss_unwrap(
        context: Handle, input: *const Buffer, output: *mut Buffer, encrypted: *mut c_int,
        quality: *mut u32
    );
    gss_display_status(
        status: u32, kind: c_int, mechanism: *const Oid, more: *mut u32, text: *mut Buffer
    );
    gss_release_buffer(buffer: *mut Buffer);
}

impl Api {
    /// Only success is remembered, so a library that is installed later is found.
    pub(crate) fn get() -> Result<&'static Self> {
        static LOADED: OnceLock<Api> = OnceLock::new();
        if let Some(api) = LOADED.get() {
            return Ok(api);
        }
        if cfg!(all(target_os = "macos", target_arch = "x86_64")) {
            return Err(Error::Load("on Intel Macs it packs its structures differently".into()));
        }
        let file = env::var_os("MOCKETS_GSSAPI_LIBRARY").filter(|file| !file.is_empty());
        // SAFETY: loading runs the library's initialisers, and MIT's ask nothing of the caller.
        let library = unsafe { Library::new(file.unwrap_or_else(|| DEFAULT_LIBRARY.into())) };
        let api = library.and_then(Self::resolve).map_err(Error::loading)?;
        Ok(LOADED.get_or_init(|| api))
    }
}
