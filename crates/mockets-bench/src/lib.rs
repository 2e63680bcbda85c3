//! Single parts of the engine as a Node addon, which `bench/speed/kernels` times against
//! TypeScript. It never ships.

#![allow(missing_docs, reason = "the macros add public items of their own")]

mod kernels;

use napi::bindgen_prelude::BufferSlice;
use napi_derive::napi;

/// Turns an input and a datagram, which may be empty, into an output.
type Step = Box<dyn FnMut(u32, &mut [u8]) -> u32>;

#[napi]
pub struct Kernel {
    step: Step,
}

#[napi]
impl Kernel {
    #[napi(constructor)]
    pub fn new(name: String) -> napi::Result<Self> {
        let step: Step = match name.as_str() {
            "encode" => Box::new(kernels::encode),
            "decode" => Box::new(kernels::decode),
            "timers" => Box::new(kernels::timers()),
            "queue" => Box::new(kernels::queue()),
            "nothing" => Box::new(|input, _| input),
            _ => return Err(napi::Error::from_reason(format!("no kernel is named {name}"))),
        };
        Ok(Self { step })
    }

    #[napi]
    pub fn step(&mut self, input: u32) -> u32 {
        (self.step)(input, &mut [])
    }

    #[napi]
    pub fn step_with(&mut self, input: u32, mut datagram: BufferSlice<'_>) -> u32 {
        (self.step)(input, &mut datagram)
    }

    /// Replaces each 32-bit input with its output. Each step gets an equal part of `datagrams`.
    #[napi]
    pub fn steps(&mut self, mut batch: BufferSlice<'_>, mut datagrams: BufferSlice<'_>) {
        let (values, _) = batch.as_chunks_mut();
        let len = datagrams.len() / values.len().max(1);
        for (index, value) in values.iter_mut().enumerate() {
            let datagram = &mut datagrams[index * len..][..len];
            *value = (self.step)(u32::from_ne_bytes(*value), datagram).to_ne_bytes();
        }
    }
}
