//! The two tokens of mutual authentication. The library treats what it is asked for as wishes, so
//! each end checks what it got.

use std::ptr::null_mut;
use std::sync::Arc;

use crate::handles::{Credential, Name, Output, RawContext};
use crate::sys::{self, Bindings, Buffer, KERBEROS};
use crate::{Context, Error, Principal, Result, Usage};

const COMPLETE: u32 = 0;

/// A client that awaits the server's token.
pub struct Initiator {
    context: RawContext,
    credential: Arc<Credential>,
    target: Name,
    bindings: Vec<u8>,
    flags: u32,
}

/// A client that has proved who it is.
pub struct Accepted {
    /// Its peer is the client.
    pub context: Context,
    /// For the client.
    pub token: Vec<u8>,
    /// The client, if it forwarded its ticket.
    pub delegated: Option<Principal>,
}

impl Principal {
    /// Gets a ticket for the principal `target`, and returns the token for it.
    pub fn initiate(
        &self,
        target: &str,
        bindings: Vec<u8>,
        delegate: bool,
    ) -> Result<(Initiator, Vec<u8>)> {
        let credential = self.credential(Usage::Initiate)?;
        // Otherwise the library may report an expired ticket as a missing one.
        credential.name()?;
        let delegation = if delegate { sys::DELEGATE } else { 0 };
        let mut initiator = Initiator {
            context: RawContext::none(credential.api),
            target: Name::parse(credential.api, target)?,
            credential,
            bindings,
            flags: sys::MUTUAL | sys::INTEGRITY | sys::CONFIDENTIALITY | delegation,
        };
        let (_, flags, token) = initiator.step(Buffer::EMPTY)?;
        if flags & delegation != delegation {
            return Err(Error::Refused("delegation needs a forwardable ticket (kinit -f)"));
        }
        Ok((initiator, token.to_vec()))
    }

    /// Checks a client's token, and that the client gave the same bindings.
    pub fn accept(&self, token: &[u8], bindings: &[u8]) -> Result<Accepted> {
        let credential = self.credential(Usage::Accept)?;
        let api = credential.api;
        let (mut context, mut client) = (RawContext::none(api), Name::none(api));
        let (mut answer, mut delegated, mut flags) = (Output::new(api), Credential::none(api), 0);
        // SAFETY: every input outlives the call, and the null outputs are optional.
        let status = api.call(|minor| unsafe {
            (api.gss_accept_sec_context)(
                minor,
                context.slot(),
                credential.raw(),
                &Buffer::new(token),
                &Bindings::new(bindings),
                client.slot(),
                null_mut(),
                answer.slot(),
                &mut flags,
                null_mut(),
                delegated.slot(),
            )
        })?;
        check_mutual(status, flags)?;
        // MIT lets in a client that sent no bindings, and tells of it only by this flag.
        if flags & sys::CHANNEL_BOUND == 0 {
            let why = "the client sent no channel bindings, or MIT Kerberos here is before 1.19";
            return Err(Error::Refused(why));
        }
        let has_delegated = !delegated.raw().is_null();
        Ok(Accepted {
            context: Context::new(context, &client)?,
            token: answer.to_vec(),
            delegated: has_delegated.then(|| Principal::delegated(delegated)).transpose()?,
        })
    }
}

impl Initiator {
    /// Checks the server's token.
    pub fn finish(mut self, token: &[u8]) -> Result<Context> {
        let (status, flags, _) = self.step(Buffer::new(token))?;
        check_mutual(status, flags)?;
        let api = self.context.api;
        let mut server = Name::none(api);
        // SAFETY: the context is live, and the null outputs are optional.
        api.call(|minor| unsafe {
            (api.gss_inquire_context)(
                minor,
                self.context.raw(),
                null_mut(),
                server.slot(),
                null_mut(),
                null_mut(),
                null_mut(),
                null_mut(),
                null_mut(),
            )
        })?;
        Context::new(self.context, &server)
    }

    /// Returns the status, the flags in force and the token to send.
    fn step(&mut self, input: Buffer) -> Result<(u32, u32, Output)> {
        let api = self.context.api;
        let (mut output, mut flags) = (Output::new(api), 0);
        // SAFETY: every input outlives the call, and the null outputs are optional. After a
        // failure the context's slot holds null or a handle that is still ours to delete.
        let status = api.call(|minor| unsafe {
            (api.gss_init_sec_context)(
                minor,
                self.credential.raw(),
                self.context.slot(),
                self.target.raw(),
                &KERBEROS,
                self.flags,
                0,
                &Bindings::new(&self.bindings),
                &input,
                null_mut(),
                output.slot(),
                &mut flags,
                null_mut(),
            )
        })?;
        Ok((status, flags, output))
    }
}

fn check_mutual(status: u32, flags: u32) -> Result<()> {
    if status != COMPLETE || flags & sys::MUTUAL == 0 {
        return Err(Error::Refused("the token does not complete mutual authentication"));
    }
    if flags & sys::ANONYMOUS != 0 {
        return Err(Error::Refused("the ticket is anonymous"));
    }
    Ok(())
}
