//! The system calls that the standard library lacks.

#![allow(unsafe_code, reason = "TUN devices and fine timers are only reachable through libc")]

use std::fs::File;
use std::os::fd::{AsRawFd, BorrowedFd};
use std::os::unix::fs::OpenOptionsExt;
use std::time::Duration;
use std::{io, mem, ptr};

/// Creates a non-blocking TUN device that carries bare IP packets and lasts as long as the file.
pub(crate) fn create_tun(name: &str) -> io::Result<File> {
    let explain = |error: io::Error| {
        io::Error::new(error.kind(), format!("cannot create the TUN device {name}: {error}"))
    };
    let mut options = File::options();
    options.read(true).write(true).custom_flags(libc::O_NONBLOCK);
    let device = options.open("/dev/net/tun").map_err(explain)?;
    // SAFETY: `ifreq` is plain data, for which all zeros is a valid value.
    let mut request: libc::ifreq = unsafe { mem::zeroed() };
    for (slot, byte) in request.ifr_name[..libc::IFNAMSIZ - 1].iter_mut().zip(name.bytes()) {
        *slot = byte as libc::c_char;
    }
    request.ifr_ifru.ifru_flags = (libc::IFF_TUN | libc::IFF_NO_PI) as libc::c_short;
    // SAFETY: the descriptor is open, and TUNSETIFF takes a pointer to one `ifreq`.
    if unsafe { libc::ioctl(device.as_raw_fd(), libc::TUNSETIFF, &raw mut request) } < 0 {
        return Err(explain(io::Error::last_os_error()));
    }
    Ok(device)
}

/// Waits until a source can be read or has ended, and says which. It uses `ppoll` because `poll`
/// and `epoll_wait` count in whole milliseconds.
pub(crate) fn wait_readable<const N: usize>(
    sources: [BorrowedFd<'_>; N],
    timeout: Option<Duration>,
) -> io::Result<[bool; N]> {
    let mut polled =
        sources.map(|fd| libc::pollfd { fd: fd.as_raw_fd(), events: libc::POLLIN, revents: 0 });
    let timeout = timeout.map(|span| libc::timespec {
        tv_sec: span.as_secs() as _,
        tv_nsec: span.subsec_nanos() as _,
    });
    let timeout = timeout.as_ref().map_or(ptr::null(), ptr::from_ref);
    // SAFETY: `polled` has N entries, and the timeout is null or outlives the call.
    if unsafe { libc::ppoll(polled.as_mut_ptr(), N as libc::nfds_t, timeout, ptr::null()) } < 0 {
        let error = io::Error::last_os_error();
        if error.kind() != io::ErrorKind::Interrupted {
            return Err(error);
        }
    }
    Ok(polled.map(|entry| entry.revents != 0))
}
