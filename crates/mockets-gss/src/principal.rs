use std::ffi::CString;
use std::ptr::null_mut;
use std::sync::Arc;

use crate::handles::{Credential, Name};
use crate::sys::{Api, KERBEROS, KeyValue, KeyValueSet, OidSet};
use crate::{Error, Result};

/// What a credential is for, with GSSAPI's numbers.
#[derive(Clone, Copy)]
pub enum Usage {
    /// A client's, which needs a ticket.
    Initiate = 1,
    /// A server's, which needs a keytab.
    Accept = 2,
}

/// Someone whose keys or tickets we can use.
pub struct Principal {
    name: String,
    source: Source,
}

enum Source {
    /// Read again for each context, which picks up renewed tickets and replaced keys.
    Store(Vec<(CString, CString)>),
    Delegated(Arc<Credential>),
}

impl Principal {
    /// Checks that a credential store serves for `usage`. Its keys are MIT's: `keytab`,
    /// `client_keytab` and `ccache`. Without a name, the store's first principal is taken.
    pub fn open(
        name: Option<&str>,
        store: impl IntoIterator<Item = (String, String)>,
        usage: Usage,
    ) -> Result<Self> {
        let text = |text| CString::new(text).map_err(|_| Error::Refused("a file name has a NUL"));
        let store = store.into_iter().map(|(key, value)| Ok((text(key)?, text(value)?)));
        let store = store.collect::<Result<Vec<_>>>()?;
        let name = Credential::acquire(name, &store, usage)?.name()?;
        Ok(Self { name, source: Source::Store(store) })
    }

    pub(crate) fn delegated(credential: Credential) -> Result<Self> {
        Ok(Self { name: credential.name()?, source: Source::Delegated(Arc::new(credential)) })
    }

    /// In full, with the realm.
    pub fn name(&self) -> &str {
        &self.name
    }

    pub(crate) fn credential(&self, usage: Usage) -> Result<Arc<Credential>> {
        match &self.source {
            Source::Store(store) => {
                Credential::acquire(Some(&self.name), store, usage).map(Arc::new)
            }
            Source::Delegated(credential) => Ok(credential.clone()),
        }
    }
}

impl Credential {
    fn acquire(name: Option<&str>, store: &[(CString, CString)], usage: Usage) -> Result<Self> {
        let api = Api::get()?;
        let name = name.map_or(Ok(Name::none(api)), |name| Name::parse(api, name))?;
        let entries: Vec<_> = store
            .iter()
            .map(|(key, value)| KeyValue { key: key.as_ptr(), value: value.as_ptr() })
            .collect();
        let set = KeyValueSet { count: entries.len() as u32, elements: entries.as_ptr() };
        let store = if entries.is_empty() { std::ptr::null() } else { &raw const set };
        // Kerberos alone, so that no token can steer a server to SPNEGO or NTLM.
        let mechanisms = OidSet { count: 1, elements: &KERBEROS };
        let mut credential = Self::none(api);
        // SAFETY: every input outlives the call, and the null outputs are optional.
        api.call(|minor| unsafe {
            (api.gss_acquire_cred_from)(
                minor,
                name.raw(),
                0,
                &mechanisms,
                usage as _,
                store,
                credential.slot(),
                null_mut(),
                null_mut(),
            )
        })?;
        Ok(credential)
    }

    /// Fails if the credential has expired.
    pub(crate) fn name(&self) -> Result<String> {
        let api = self.api;
        let mut name = Name::none(api);
        // SAFETY: the credential is live, and the null outputs are optional.
        api.call(|minor| unsafe {
            (api.gss_inquire_cred)(minor, self.raw(), name.slot(), &mut 0, null_mut(), null_mut())
        })?;
        name.text()
    }
}
