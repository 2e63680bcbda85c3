//! Kerberos. Whatever can wait on a file or the KDC runs on libuv's pool, and owns all that it uses,
//! so the JavaScript thread may end meanwhile.

use std::collections::HashMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use mockets_gss::{Context, Initiator, Principal, Usage};
use napi::bindgen_prelude::{AsyncTask, Buffer, ToNapiValue, TypeName};
use napi::{Env, Task};
use napi_derive::napi;

#[napi]
pub struct GssPrincipal {
    inner: Arc<Principal>,
}

#[napi(object, object_from_js = false)]
pub struct Initiated {
    pub initiator: GssInitiator,
    pub token: Buffer,
}

#[napi(object, object_from_js = false)]
pub struct Accepted {
    pub context: GssContext,
    pub token: Buffer,
    pub delegated: Option<GssPrincipal>,
}

#[napi]
impl GssPrincipal {
    #[napi]
    pub fn load_library() -> AsyncTask<Blocking<()>> {
        blocking(mockets_gss::load)
    }

    #[napi]
    pub fn open(
        name: Option<String>,
        store: HashMap<String, String>,
        as_server: bool,
    ) -> AsyncTask<Blocking<GssPrincipal>> {
        let usage = if as_server { Usage::Accept } else { Usage::Initiate };
        blocking(move || Principal::open(name.as_deref(), store, usage).map(Self::from))
    }

    #[napi]
    pub fn name(&self) -> String {
        self.inner.name().to_owned()
    }

    #[napi]
    pub fn initiate(
        &self,
        target: String,
        bindings: &[u8],
        delegate: bool,
    ) -> AsyncTask<Blocking<Initiated>> {
        let (principal, bindings) = (self.inner.clone(), bindings.to_vec());
        blocking(move || {
            let (initiator, token) = principal.initiate(&target, bindings, delegate)?;
            Ok(Initiated {
                initiator: GssInitiator { inner: Some(initiator) },
                token: token.into(),
            })
        })
    }

    #[napi]
    pub fn accept(&self, token: &[u8], bindings: &[u8]) -> AsyncTask<Blocking<Accepted>> {
        let (principal, token, bindings) = (self.inner.clone(), token.to_vec(), bindings.to_vec());
        blocking(move || {
            let accepted = principal.accept(&token, &bindings)?;
            Ok(Accepted {
                context: GssContext { inner: Some(accepted.context) },
                token: accepted.token.into(),
                delegated: accepted.delegated.map(Self::from),
            })
        })
    }
}

impl From<Principal> for GssPrincipal {
    fn from(principal: Principal) -> Self {
        Self { inner: Arc::new(principal) }
    }
}

#[napi]
pub struct GssInitiator {
    inner: Option<Initiator>,
}

#[napi]
impl GssInitiator {
    #[napi]
    pub fn finish(&mut self, token: &[u8]) -> napi::Result<AsyncTask<Blocking<GssContext>>> {
        let (initiator, token) = (self.inner.take().ok_or_else(spent)?, token.to_vec());
        Ok(blocking(move || Ok(GssContext { inner: Some(initiator.finish(&token)?) })))
    }

    #[napi]
    pub fn dispose(&mut self) {
        self.inner = None;
    }
}

#[napi]
pub struct GssContext {
    inner: Option<Context>,
}

#[napi]
impl GssContext {
    #[napi]
    pub fn peer(&mut self) -> napi::Result<String> {
        Ok(self.live()?.peer().to_owned())
    }

    #[napi]
    pub fn sign(&mut self, message: &[u8]) -> napi::Result<Buffer> {
        self.live()?.sign(message).map(Buffer::from).map_err(gss_error)
    }

    #[napi]
    pub fn verify(&mut self, message: &[u8], mic: &[u8]) -> napi::Result<bool> {
        Ok(self.live()?.verify(message, mic).is_ok())
    }

    #[napi]
    pub fn wrap(&mut self, message: &[u8], encrypt: bool) -> napi::Result<Buffer> {
        self.live()?.wrap(message, encrypt).map(Buffer::from).map_err(gss_error)
    }

    #[napi]
    pub fn unwrap(&mut self, token: &[u8], encrypt: bool) -> napi::Result<Option<Buffer>> {
        Ok(self.live()?.unwrap(token, encrypt).ok().map(Buffer::from))
    }

    #[napi]
    pub fn dispose(&mut self) {
        self.inner = None;
    }

    fn live(&mut self) -> napi::Result<&mut Context> {
        self.inner.as_mut().ok_or_else(spent)
    }
}

pub struct Blocking<T>(Option<Box<dyn FnOnce() -> mockets_gss::Result<T> + Send>>);

fn blocking<T: ToNapiValue + TypeName + Send + 'static>(
    work: impl FnOnce() -> mockets_gss::Result<T> + Send + 'static,
) -> AsyncTask<Blocking<T>> {
    AsyncTask::new(Blocking(Some(Box::new(work))))
}

impl<T: ToNapiValue + TypeName + Send + 'static> Task for Blocking<T> {
    type Output = T;
    type JsValue = T;

    fn compute(&mut self) -> napi::Result<T> {
        let work = self.0.take().ok_or_else(spent)?;
        let panicked = |_| napi::Error::from_reason("the Kerberos binding panicked");
        catch_unwind(AssertUnwindSafe(work)).map_err(panicked)?.map_err(gss_error)
    }

    fn resolve(&mut self, _: Env, output: T) -> napi::Result<T> {
        Ok(output)
    }
}

fn gss_error(error: mockets_gss::Error) -> napi::Error {
    napi::Error::from_reason(error.to_string())
}

fn spent() -> napi::Error {
    napi::Error::from_reason("the Kerberos context is no longer usable")
}
