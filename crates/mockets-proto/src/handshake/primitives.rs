//! What snow computes with: AWS-LC's primitives, whose X25519 is over twice as fast as snow's own,
//! and a key from the endpoint's generator instead of the system's.

use aws_lc_rs::{aead, agreement, digest};
use snow::params::{CipherChoice, DHChoice, HashChoice};
use snow::resolvers::CryptoResolver;
use snow::types::{Cipher, Dh, Hash, Random};

const KEY_LEN: usize = 32;
const TAG_LEN: usize = 16;

pub(super) struct Primitives {
    pub(super) ephemeral_key: [u8; KEY_LEN],
}

impl CryptoResolver for Primitives {
    fn resolve_rng(&self) -> Option<Box<dyn Random>> {
        Some(Box::new(OneKey(Some(self.ephemeral_key))))
    }

    fn resolve_dh(&self, choice: &DHChoice) -> Option<Box<dyn Dh>> {
        (*choice == DHChoice::Curve25519).then(|| Box::new(X25519::default()) as _)
    }

    fn resolve_hash(&self, choice: &HashChoice) -> Option<Box<dyn Hash>> {
        (*choice == HashChoice::SHA256).then(|| Box::new(Sha256::default()) as _)
    }

    fn resolve_cipher(&self, choice: &CipherChoice) -> Option<Box<dyn Cipher>> {
        (*choice == CipherChoice::ChaChaPoly).then(|| Box::new(ChaChaPoly::default()) as _)
    }
}

/// Each side of NN draws one key and nothing else, so a second draw fails.
struct OneKey(Option<[u8; KEY_LEN]>);

impl Random for OneKey {
    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), snow::Error> {
        let key = self.0.take().filter(|key| key.len() == bytes.len());
        bytes.copy_from_slice(&key.ok_or(snow::Error::Rng)?);
        Ok(())
    }
}

#[derive(Default)]
struct X25519 {
    key: Option<agreement::PrivateKey>,
    private: [u8; KEY_LEN],
    public: [u8; KEY_LEN],
}

impl Dh for X25519 {
    fn name(&self) -> &'static str {
        "25519"
    }

    fn pub_len(&self) -> usize {
        KEY_LEN
    }

    fn priv_len(&self) -> usize {
        KEY_LEN
    }

    fn set(&mut self, private: &[u8]) {
        let key = agreement::PrivateKey::from_private_key(&agreement::X25519, private)
            .expect("any 32 bytes are a private key");
        let public = key.compute_public_key().expect("every private key has a public one");
        self.private.copy_from_slice(private);
        self.public.copy_from_slice(public.as_ref());
        self.key = Some(key);
    }

    fn generate(&mut self, rng: &mut dyn Random) -> Result<(), snow::Error> {
        let mut private = [0; KEY_LEN];
        rng.try_fill_bytes(&mut private).map(|()| self.set(&private))
    }

    fn pubkey(&self) -> &[u8] {
        &self.public
    }

    fn privkey(&self) -> &[u8] {
        &self.private
    }

    /// snow's buffers are sized for its longest key.
    fn dh(&self, peer: &[u8], secret: &mut [u8]) -> Result<(), snow::Error> {
        let peer = agreement::UnparsedPublicKey::new(&agreement::X25519, &peer[..KEY_LEN]);
        agreement::agree(self.key.as_ref().ok_or(snow::Error::Dh)?, peer, snow::Error::Dh, |it| {
            secret[..KEY_LEN].copy_from_slice(it);
            Ok(())
        })
    }
}

/// Inputs are short, and one call for them all costs less than a context.
#[derive(Default)]
struct Sha256 {
    input: Vec<u8>,
}

impl Hash for Sha256 {
    fn name(&self) -> &'static str {
        "SHA256"
    }

    fn block_len(&self) -> usize {
        digest::SHA256.block_len()
    }

    fn hash_len(&self) -> usize {
        digest::SHA256_OUTPUT_LEN
    }

    fn reset(&mut self) {
        self.input.clear();
    }

    fn input(&mut self, data: &[u8]) {
        self.input.extend_from_slice(data);
    }

    fn result(&mut self, hash: &mut [u8]) {
        let digest = digest::digest(&digest::SHA256, &self.input);
        hash[..digest::SHA256_OUTPUT_LEN].copy_from_slice(digest.as_ref());
    }
}

#[derive(Default)]
struct ChaChaPoly {
    key: [u8; KEY_LEN],
}

impl ChaChaPoly {
    fn key(&self) -> aead::LessSafeKey {
        let key = aead::UnboundKey::new(&aead::CHACHA20_POLY1305, &self.key);
        aead::LessSafeKey::new(key.expect("the key has the cipher's length"))
    }

    /// As section 12.3 of the Noise specification lays it out.
    fn nonce(counter: u64) -> aead::Nonce {
        let mut nonce = [0; aead::NONCE_LEN];
        nonce[4..].copy_from_slice(&counter.to_le_bytes());
        aead::Nonce::assume_unique_for_key(nonce)
    }
}

impl Cipher for ChaChaPoly {
    fn name(&self) -> &'static str {
        "ChaChaPoly"
    }

    fn set(&mut self, key: &[u8; KEY_LEN]) {
        self.key = *key;
    }

    fn encrypt(&self, counter: u64, aad: &[u8], clear: &[u8], sealed: &mut [u8]) -> usize {
        let (nonce, aad) = (Self::nonce(counter), aead::Aad::from(aad));
        let sealed = &mut sealed[..clear.len() + TAG_LEN];
        let result = self.key().seal_in_place_scatter(nonce, aad, &mut [], clear, sealed);
        result.expect("a message is within the cipher's limit");
        sealed.len()
    }

    fn decrypt(
        &self,
        counter: u64,
        aad: &[u8],
        sealed: &[u8],
        clear: &mut [u8],
    ) -> Result<usize, snow::Error> {
        let (nonce, aad) = (Self::nonce(counter), aead::Aad::from(aad));
        let (body, tag) = sealed.split_last_chunk::<TAG_LEN>().ok_or(snow::Error::Decrypt)?;
        let clear = clear.get_mut(..body.len()).ok_or(snow::Error::Decrypt)?;
        let result = self.key().open_separate_gather(nonce, aad, body, tag, clear);
        result.map(|()| body.len()).map_err(|_| snow::Error::Decrypt)
    }
}
