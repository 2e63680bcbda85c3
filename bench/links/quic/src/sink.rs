//! Passes what arrives to the process that checks and times it.

use std::io::{self, Write};

use quinn::{Endpoint, RecvStream};

use crate::Result;

/// How many bytes give a message's length, on streams and on the standard output.
pub const PREFIX: usize = 2;

pub async fn run(endpoint: Endpoint) -> Result {
    emit(&[0; PREFIX])?;
    let connection = endpoint.accept().await.ok_or("the endpoint has closed")?.await?;
    loop {
        tokio::select! {
            // A stream fails only with its connection or the output, which this loop reports.
            stream = connection.accept_uni() => drop(tokio::spawn(forward(stream?))),
            datagram = connection.read_datagram() => emit(&datagram?)?,
        }
    }
}

/// Writes only whole messages, since the streams share the output.
async fn forward(mut stream: RecvStream) -> Result {
    let mut pending = Vec::new();
    while let Some(chunk) = stream.read_chunk(usize::MAX, true).await? {
        pending.extend_from_slice(&chunk.bytes);
        let mut whole = 0;
        while let Some((prefix, rest)) = pending[whole..].split_first_chunk()
            && let len = usize::from(u16::from_be_bytes(*prefix))
            && len <= rest.len()
        {
            whole += PREFIX + len;
        }
        emit(pending.drain(..whole).as_slice())?;
    }
    Ok(())
}

fn emit(bytes: &[u8]) -> io::Result<()> {
    let mut output = io::stdout().lock();
    output.write_all(bytes)?;
    output.flush()
}
