use std::sync::Arc;

use mockets_io::UdpOptions;
use mockets_proto::Config;
use napi::Env;
use napi::bindgen_prelude::{External, Float64ArraySlice, Function};
use napi::threadsafe_function::ThreadsafeFunctionCallMode;
use napi_derive::napi;

use crate::event::{EventDetails, describe};
use crate::mirrored::EVENT_COLUMNS;
use crate::options::Options;
use crate::socket::Socket;
use crate::{socket_address, system_error};

type Prepared = (Config, UdpOptions);

/// The I/O thread of one JavaScript thread.
#[napi]
pub struct Driver {
    inner: Arc<mockets_io::Driver>,
}

#[napi]
impl Driver {
    /// `on_events` runs when `takeEvents` has something. It does not keep the process alive.
    #[napi(constructor)]
    pub fn new(env: &Env, on_events: Function<'_, (), ()>) -> napi::Result<Self> {
        let callback = on_events.build_threadsafe_function().weak::<true>().build()?;
        let notify = move || {
            callback.call((), ThreadsafeFunctionCallMode::NonBlocking);
        };
        let inner = Arc::new(mockets_io::Driver::start(notify).map_err(system_error)?);
        // Hooks run last to first, so the thread stops before the callback is torn down.
        env.add_env_cleanup_hook(inner.clone(), |driver| driver.stop())?;
        Ok(Self { inner })
    }

    /// Converts options once, for any number of sockets.
    #[napi]
    pub fn prepare(&self, options: Options<'_>) -> External<Prepared> {
        External::new((options.config(), options.udp()))
    }

    /// Opens a UDP socket.
    #[napi]
    pub fn bind(
        &self,
        ip: String,
        port: u16,
        options: &External<Prepared>,
        ipv6_only: bool,
    ) -> napi::Result<Socket> {
        let address = socket_address(&ip, port).map_err(system_error)?;
        let (config, udp) = Prepared::clone(options);
        let socket = self.inner.bind(address, config, UdpOptions { ipv6_only, ..udp });
        socket.map(Socket::new).map_err(system_error)
    }

    /// Fills `table` with a count, and as many rows of what has happened as fit.
    #[napi]
    pub fn take_events(&self, mut table: Float64ArraySlice<'_>) -> Option<Vec<EventDetails>> {
        let (count, rows) = writable(&mut table).split_first_mut()?;
        let columns = usize::from(EVENT_COLUMNS);
        let events = self.inner.take_events(rows.len() / columns);
        *count = events.len() as f64;
        let mut all_details = Vec::new();
        for ((index, event), row) in (0..).zip(events).zip(rows.chunks_mut(columns)) {
            let (numbers, details) = describe(event);
            row.copy_from_slice(&numbers);
            if let Some(details) = details {
                all_details.push(EventDetails { row: index, ..details });
            }
        }
        if all_details.is_empty() { None } else { Some(all_details) }
    }
}

// A block of its own, because `napi` registers a method whatever its `cfg` says.
#[cfg(target_os = "linux")]
#[napi]
impl Driver {
    /// Lets this thread receive for itself where that is quicker. Its event loop must be libuv's.
    #[napi]
    pub fn join_event_loop(&self, env: &Env, on_events: Function<'_, (), ()>) -> napi::Result<()> {
        let on_events = on_events.create_ref()?;
        let watch = |receiver| crate::event_loop::Watcher::start(env, receiver, on_events);
        match self.inner.enable_inline_receive(watch) {
            Ok(watcher) => env.add_env_cleanup_hook(watcher, drop).map(drop),
            Err(_) => Ok(()),
        }
    }
}

#[expect(unsafe_code, reason = "the table is JavaScript's memory")]
fn writable<'a>(table: &'a mut Float64ArraySlice<'_>) -> &'a mut [f64] {
    // SAFETY: the array is unshared, and no JavaScript runs during a native call.
    unsafe { table.as_mut() }
}
