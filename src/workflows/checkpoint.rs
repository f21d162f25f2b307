//! The state of a paused solve, on disk.
//!
//! A checkpoint is [`MAGIC`], the version and the length of a JSON header (each a little-endian
//! `u64`), the header, the arrays that it lists as little-endian doubles, and the SHA-256 of all
//! that came before.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, BufReader, Read, Seek};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::inputs::Inputs;
use super::request::{Request, defaults_switch};
use super::{folder, report};
use crate::archive::Snapshot;
use crate::error::{Error, ErrorKind, Result};
use crate::{fail, formats, memory};

const MAGIC: &[u8; 16] = b"SPECTRAPROX-CKPT";
const VERSION: u64 = 1;
const CHECKSUM_LEN: u64 = 32;

/// Doubles converted at a time.
const CHUNK: usize = 8192;

/// The settings that may change between the runs of one solve.
const FREE_SETTINGS: [&str; 4] = ["tol", "max-iters", "time-limit", "threads"];

/// When and where a run saves its state. The default never does.
#[derive(Clone, Debug, Default)]
pub struct Checkpoints {
    /// The file to save to: periodically, on demand, and when a limit or a stop ends the solve.
    pub save_to: Option<PathBuf>,
    /// Seconds between periodic saves.
    pub every: f64,
    /// A flag that asks for a save now. The save clears it.
    pub demand: Arc<AtomicBool>,
    /// The checkpoint to continue.
    pub resume_from: Option<PathBuf>,
}

/// What a checkpoint belongs to: the model, the inputs' hashes and the options that shape the
/// iteration.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Identity {
    model: String,
    inputs: BTreeMap<String, String>,
    options: BTreeMap<String, String>,
}

#[derive(Serialize, Deserialize)]
struct Header<I> {
    identity: I,
    #[serde(default)]
    rule_version: Option<u64>,
    arrays: Vec<(String, u64)>,
}

impl Identity {
    pub fn new(request: &Request, inputs: &Inputs) -> Self {
        let defaults = report::settings(&Default::default());
        let settings = report::settings(&request.settings).into_iter().filter(|(name, value)| {
            !FREE_SETTINGS.contains(&name.as_str()) && defaults.get(name) != Some(value)
        });
        let settings = settings.map(|(name, value)| (name, value.to_string().replace('"', "")));
        let posing =
            request.posing().into_iter().filter(|option| !["compact", "npy"].contains(&option.0));
        let posing = posing.map(|(name, value)| (name.into(), value));
        Self {
            model: request.model.name().into(),
            inputs: inputs.sources.iter().map(|s| (s.role.into(), s.sha256.clone())).collect(),
            options: posing.chain(settings).collect(),
        }
    }

    /// Says how the identity in a file differs from this one.
    fn admit(&self, saved: &Self) -> Result<()> {
        const CURE: &str = "resume with the original command, or start afresh without --resume";
        if saved.model != self.model {
            fail!(Input, "the checkpoint belongs to {}, not {}; {CURE}", saved.model, self.model);
        }
        if saved.inputs != self.inputs {
            fail!(Input, "the checkpoint belongs to another input (the hash differs); {CURE}");
        }
        for name in saved.options.keys().chain(self.options.keys()) {
            let [then, now] = [saved, self].map(|side| side.options.get(name));
            if then != now {
                let [then, now] = [then, now].map(|value| value.map_or("the default", |v| v));
                fail!(Input, "--{name} was {then} for the checkpoint, but is now {now}; {CURE}");
            }
        }
        Ok(())
    }
}

/// Finds out before the solve whether saving to `path` would fail, or destroy another file.
pub(super) fn check_target(path: &Path, resumed: Option<&Path>) -> Result<()> {
    folder::check_writable(path)?;
    if !path.exists() || resumed.is_some_and(|resumed| formats::same_file(resumed, path)) {
        return Ok(());
    }
    let mut start = Vec::new();
    let read = File::open(path).and_then(|file| file.take(16).read_to_end(&mut start));
    let path = path.display();
    if read.is_err() || !MAGIC.starts_with(&start) {
        fail!(Write, "{path} exists and is not a checkpoint; name another file");
    }
    if !start.is_empty() {
        fail!(Write, "{path} holds a checkpoint; continue it with --resume {path}, or delete it");
    }
    Ok(())
}

/// Replaces the checkpoint at `path`, or leaves it whole.
pub(super) fn save(path: &Path, identity: &Identity, snapshot: &Snapshot) -> Result<()> {
    let arrays = snapshot.0.iter().map(|(name, values)| (name.clone(), values.len() as u64));
    let header =
        Header { identity, rule_version: Some(report::RULE_VERSION), arrays: arrays.collect() };
    formats::write_atomic(path, |file| {
        let mut checksum = Sha256::new();
        let mut put = |bytes: &[u8]| {
            checksum.update(bytes);
            file.write_all(bytes)
        };
        let header = serde_json::to_vec(&header)?;
        for part in [&MAGIC[..], &VERSION.to_le_bytes(), &(header.len() as u64).to_le_bytes()] {
            put(part)?;
        }
        put(&header)?;
        for values in snapshot.0.values().flat_map(|values| values.chunks(CHUNK)) {
            put(values.iter().map(|value| value.to_le_bytes()).collect::<Vec<_>>().as_flattened())?;
        }
        file.write_all(&checksum.finalize())
    })
}

impl Checkpoints {
    /// Makes `request` pose the problem with the defaults that the checkpoint to resume began with.
    pub fn continue_defaults(&self, request: &mut Request) -> Result<()> {
        let Some(path) = &self.resume_from else { return Ok(()) };
        let (header, ..) = open(path).map_err(|error| error.within(path.display()))?;
        let is_kept =
            |&rule: &u64| header.identity.options.contains_key(&defaults_switch(Some(rule)));
        request.follow_rule((1..report::RULE_VERSION).find(is_kept).or(header.rule_version));
        Ok(())
    }
}

/// The header of a checkpoint that is whole, the file at its arrays, and the length of its body.
fn open(path: &Path) -> Result<(Header<Identity>, BufReader<File>, u64)> {
    let mut file = BufReader::new(File::open(path).map_err(unreadable)?);
    let mut magic = Vec::new();
    file.by_ref().take(16).read_to_end(&mut magic).map_err(unreadable)?;
    if !MAGIC.starts_with(&magic) {
        fail!(Input, "this is not a spectraprox checkpoint; name a file that --checkpoint wrote");
    }
    formats::check_version("the checkpoint", Some(u64::from_le_bytes(word(&mut file)?)), VERSION)?;
    // No length in the file is believed before the checksum has passed.
    let body_len = check_sum(&mut file)?;
    file.seek(io::SeekFrom::Start(MAGIC.len() as u64 + 8)).map_err(unreadable)?;
    let header_len = u64::from_le_bytes(word(&mut file)?);
    let header: Header<Identity> =
        serde_json::from_reader(file.by_ref().take(header_len)).map_err(|_| damaged())?;
    Ok((header, file, body_len))
}

/// Reads the checkpoint at `path`, if it is whole and belongs to `identity`.
pub(super) fn load(path: &Path, identity: &Identity) -> Result<Snapshot> {
    let (mut header, mut file, body_len) = open(path)?;
    // A release had no need to name its own defaults.
    let named = identity.options.get_key_value(&defaults_switch(header.rule_version));
    header.identity.options.extend(named.map(|(name, value)| (name.clone(), value.clone())));
    identity.admit(&header.identity)?;
    let mut snapshot = Snapshot::default();
    for (name, len) in header.arrays {
        if len > body_len / 8 {
            return Err(damaged());
        }
        let mut values = memory::zeros::<f64>(len as usize)?;
        for value in &mut values {
            *value = f64::from_le_bytes(word(&mut file)?);
        }
        snapshot.0.insert(name, values);
    }
    Ok(snapshot)
}

/// Checks the trailing checksum, and returns how many bytes come before it.
fn check_sum(file: &mut BufReader<File>) -> Result<u64> {
    let len = file.get_ref().metadata().map_err(unreadable)?.len();
    let body_len = len.checked_sub(CHECKSUM_LEN).ok_or_else(damaged)?;
    file.rewind().map_err(unreadable)?;
    let (mut checksum, mut buffer) = (Sha256::new(), vec![0; 8 * CHUNK]);
    for start in (0..body_len).step_by(buffer.len()) {
        let part = &mut buffer[..(body_len - start).min(8 * CHUNK as u64) as usize];
        file.read_exact(part).map_err(unreadable)?;
        checksum.update(part);
    }
    let stored: [u8; CHECKSUM_LEN as usize] = word(file)?;
    if checksum.finalize()[..] == stored { Ok(body_len) } else { Err(damaged()) }
}

fn word<const LEN: usize>(file: &mut impl Read) -> Result<[u8; LEN]> {
    let mut bytes = [0; LEN];
    file.read_exact(&mut bytes).map_err(unreadable)?;
    Ok(bytes)
}

fn unreadable(error: io::Error) -> Error {
    match error.kind() {
        io::ErrorKind::UnexpectedEof => damaged(),
        _ => Error::new(ErrorKind::Input, format!("cannot read the checkpoint: {error}")),
    }
}

fn damaged() -> Error {
    Error::new(
        ErrorKind::Input,
        "the checkpoint is truncated or damaged (its checksum fails); use an earlier copy, or \
         start afresh without --resume",
    )
}
