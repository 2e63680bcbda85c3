//! The Node binding. It converts values and moves batches; `ts/mocket/addon.ts` declares it, and
//! everything that reaches it has been validated there.

#![allow(missing_docs, reason = "the declarations in TypeScript are the documentation")]

mod batch;
mod convert;
mod driver;
mod event;
#[cfg(target_os = "linux")]
mod event_loop;
mod gss;
pub mod mirrored;
mod options;
mod relay;
mod socket;
mod statistics;

use convert::{address_parts, socket_address, system_error};
pub use driver::Driver;
pub use gss::{GssContext, GssInitiator, GssPrincipal};
pub use relay::Relay;
pub use socket::Socket;

/// Messages are allocated on one thread and freed on another, at which system allocators are slow.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;
