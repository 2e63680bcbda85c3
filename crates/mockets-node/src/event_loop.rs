//! Has Node's event loop watch the [`InlineReceiver`]. N-API gives the loop but none of its functions,
//! so those are looked up in the process. Without them the I/O thread does all the receiving.

#![expect(unsafe_code, reason = "libuv is a C interface")]

use std::ffi::{CStr, c_int, c_void};
use std::io;
use std::os::fd::AsRawFd;
use std::ptr::null_mut;

use mockets_io::InlineReceiver;
use napi::bindgen_prelude::FunctionRef;
use napi::{Env, JsValue, sys};

const UV_POLL: c_int = 8;
const UV_READABLE: c_int = 1;

type Handle = *mut c_void;
type OnPoll = extern "C" fn(Handle, c_int, c_int);

/// What the poll callback works with.
struct PollData {
    env: Env,
    receiver: InlineReceiver,
    on_events: FunctionRef<(), ()>,
}

/// A libuv poll handle. It does not keep the process alive, and must be dropped on its own thread.
pub(crate) struct Watcher {
    /// From `malloc`. A handle's first field is the user's, and here points to the data.
    handle: Handle,
    data: *mut PollData,
    close: unsafe extern "C" fn(Handle, unsafe extern "C" fn(Handle)),
}

impl Watcher {
    pub(crate) fn start(
        env: &Env,
        receiver: InlineReceiver,
        on_events: FunctionRef<(), ()>,
    ) -> io::Result<Self> {
        let event_loop = env.get_uv_event_loop().map_err(|_| io::ErrorKind::Unsupported)?;
        // SAFETY: the signatures are those of libuv 1.x, whose ABI is stable. The handle has the
        // size that libuv asks for, and once initialised is freed only by its close callback.
        unsafe {
            let size_of: unsafe extern "C" fn(c_int) -> usize = function(c"uv_handle_size")?;
            let init: unsafe extern "C" fn(*mut c_void, Handle, c_int) -> c_int =
                function(c"uv_poll_init")?;
            let start: unsafe extern "C" fn(Handle, c_int, OnPoll) -> c_int =
                function(c"uv_poll_start")?;
            let unref: unsafe extern "C" fn(Handle) = function(c"uv_unref")?;
            let close = function(c"uv_close")?;

            let handle = libc::malloc(size_of(UV_POLL));
            if handle.is_null() || init(event_loop.cast(), handle, receiver.as_raw_fd()) != 0 {
                libc::free(handle);
                return Err(io::ErrorKind::Other.into());
            }
            let data = Box::into_raw(Box::new(PollData { env: *env, receiver, on_events }));
            let watcher = Self { handle, data, close };
            handle.cast::<*mut PollData>().write(data);
            unref(handle);
            match start(handle, UV_READABLE, on_readable) {
                0 => Ok(watcher),
                _ => Err(io::ErrorKind::Other.into()),
            }
        }
    }
}

impl Drop for Watcher {
    fn drop(&mut self) {
        // SAFETY: a closing handle gets no more poll callbacks, and its descriptor may be closed.
        // The close callback is not ours, because by then this library may have been unloaded.
        unsafe {
            (self.close)(self.handle, libc::free);
            drop(Box::from_raw(self.data));
        }
    }
}

extern "C" fn on_readable(handle: Handle, _status: c_int, _events: c_int) {
    let data = handle.cast::<*mut PollData>();
    // SAFETY: the data outlives the handle's polling. Each borrow of it ends before JavaScript
    // runs, which could turn the loop again.
    unsafe {
        if (**data).receiver.serve() {
            call_back((**data).env, |env| Ok((**data).on_events.borrow_back(env)?.raw()));
        }
    }
}

/// Calls a function as Node's own handles do: ticks and microtasks follow it, and what it throws is
/// an uncaught exception. In a worker that is being stopped, every step just fails.
///
/// # Safety
///
/// It must run on `env`'s thread, straight from the event loop.
unsafe fn call_back(env: Env, function: impl FnOnce(&Env) -> napi::Result<sys::napi_value>) {
    let (raw, mut scope, mut this, mut outcome) = (env.raw(), null_mut(), null_mut(), null_mut());
    // SAFETY: every value is made and used within the handle scope.
    unsafe {
        if sys::napi_open_handle_scope(raw, &mut scope) != sys::Status::napi_ok {
            return;
        }
        if let Ok(function) = function(&env)
            && sys::napi_get_global(raw, &mut this) == sys::Status::napi_ok
            && sys::napi_make_callback(raw, null_mut(), this, function, 0, null_mut(), &mut outcome)
                == sys::Status::napi_pending_exception
            && sys::napi_get_and_clear_last_exception(raw, &mut outcome) == sys::Status::napi_ok
        {
            sys::napi_fatal_exception(raw, outcome);
        }
        sys::napi_close_handle_scope(raw, scope);
    }
}

/// # Safety
///
/// `F` must be a pointer to a function with the symbol's signature.
unsafe fn function<F>(name: &CStr) -> io::Result<F> {
    // SAFETY: the name is a C string, and the caller vouches for the type.
    unsafe {
        let address = libc::dlsym(libc::RTLD_DEFAULT, name.as_ptr());
        if address.is_null() {
            return Err(io::ErrorKind::Unsupported.into());
        }
        Ok(std::mem::transmute_copy(&address))
    }
}
