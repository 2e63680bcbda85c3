//! Joins two new TUN devices, `near` and `far`, through an emulated link, so that any transport
//! can be measured on it.
//!
//! It prints one line of JSON with its counters once the devices exist, and another for each
//! byte on its standard input. The byte `p` also plays the recordings from their start. When that
//! input ends it exits, and the devices vanish.

use std::process::ExitCode;

#[cfg(target_os = "linux")]
mod bridge;
#[cfg(target_os = "linux")]
mod settings;
#[cfg(target_os = "linux")]
mod sys;

fn main() -> ExitCode {
    match run() {
        Ok(()) => ExitCode::SUCCESS,
        Err(cause) => {
            eprintln!("mockets-tun: {cause}");
            ExitCode::FAILURE
        }
    }
}

#[cfg(target_os = "linux")]
fn run() -> Result<(), String> {
    let settings = settings::Settings::parse(std::env::args().skip(1))?;
    bridge::run(&settings).map_err(|error| error.to_string())
}

#[cfg(not(target_os = "linux"))]
fn run() -> Result<(), String> {
    Err("Linux only: it needs that kernel's TUN devices".into())
}
