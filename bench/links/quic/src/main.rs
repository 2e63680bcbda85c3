//! One end of a flow over quinn, with no JavaScript on the sending path.
//!
//! `quic-peer receive ADDRESS` writes each message to its standard output, behind two bytes of
//! length. An empty one comes first, to say that it is listening.
//!
//! `quic-peer send ADDRESS INITIAL_WINDOW` prints a line once it is connected, reads a [`Plan`](source::Plan) as a
//! line of JSON, and sends it.
//!
//! Both exit when their standard input ends.

mod endpoint;
mod sink;
mod source;

use std::{io, process, thread};

type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result {
    let arguments = Vec::from_iter(std::env::args().skip(1));
    match &arguments[..] {
        [role, address] if role == "receive" => {
            exit_with_input();
            sink::run(endpoint::listen(address.parse()?)?).await
        }
        [role, address, initial_window] if role == "send" => {
            let connection = endpoint::connect(address.parse()?, initial_window.parse()?).await?;
            println!("connected");
            let line = tokio::task::spawn_blocking(|| io::stdin().lines().next()).await?;
            let plan = serde_json::from_str(&line.ok_or("no plan was given")??)?;
            exit_with_input();
            source::run(&connection, &plan).await?;
            Err(connection.closed().await.into())
        }
        _ => Err("usage: quic-peer receive ADDRESS | send ADDRESS INITIAL_WINDOW".into()),
    }
}

fn exit_with_input() {
    thread::spawn(|| {
        drop(io::copy(&mut io::stdin(), &mut io::sink()));
        process::exit(0)
    });
}
