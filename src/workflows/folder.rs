//! Replacing the result in a folder whole, beside files that are not ours.
//!
//! The files are written into a hidden staging folder. Renaming that to [`PENDING`] commits them.
//! The old report then leaves first and the new one arrives last, so a report never stands beside
//! another result's files. If the process dies in between, the next reader or writer finishes.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use serde_json::{Map, Value};

use super::{Outcome, Request, read_report, tables};
use crate::{Error, ErrorKind, Result, fail, formats};

pub(super) const REPORT: &str = "report.json";
const STAGING: &str = ".spectraprox-staging-";
const PENDING: &str = ".spectraprox-pending";

/// Where the old report waits, in [`PENDING`], until the files that it lists are gone.
const REPLACED: &str = "replaced.json";

/// A place that has been found fit for a result.
#[derive(Clone, Debug)]
pub struct ResultFolder {
    path: PathBuf,
}

impl ResultFolder {
    /// Checks, before any solve, that the request's result can be written to `path` and that it
    /// would replace nothing but an earlier result. The folder need not exist.
    pub fn prepare(path: &Path, request: &Request) -> Result<Self> {
        let rooted = Path::new(".").join(path);
        let existing = rooted.ancestors().find(|place| place.symlink_metadata().is_ok());
        probe(existing.unwrap_or(path), path)?;
        finish_pending(path)?;
        let earlier = listed(&path.join(REPORT));
        if earlier.is_some() {
            // A newer format may have files that this program would leave behind.
            read_report(path)?;
        }
        let ours = |name| earlier.as_ref().is_some_and(|all| name == REPORT || all.contains(&name));
        for name in tables::names(request.model).chain([REPORT]) {
            if path.join(name).symlink_metadata().is_ok() && !ours(name) {
                fail!(
                    Write,
                    "{} is not part of an earlier result, and would be overwritten; move it or \
                     choose another folder",
                    path.join(name).display()
                );
            }
        }
        for file in earlier.iter().flatten().map(|name| path.join(name)) {
            if request.files().any(|input| formats::same_file(input.1, &file)) {
                fail!(
                    Write,
                    "the result would replace its input {}; choose another folder",
                    file.display()
                );
            }
        }
        Ok(Self { path: path.into() })
    }

    /// Stores an outcome in place of any earlier one, and returns its report.
    pub fn store(&self, outcome: &Outcome) -> Result<Value> {
        let failed = |error| cannot_write(&self.path, &error);
        fs::create_dir_all(&self.path).map_err(failed)?;
        for entry in fs::read_dir(&self.path).map_err(failed)?.flatten() {
            // Left by a writer that was killed.
            if entry.file_name().to_string_lossy().starts_with(STAGING) {
                let _ = fs::remove_dir_all(entry.path());
            }
        }
        let staging = tempfile::Builder::new().prefix(STAGING).tempdir_in(&self.path);
        let mut staging = staging.map_err(failed)?;
        tables::write(staging.path(), outcome)?;
        let mut files = Map::new();
        for name in tables::ALL.into_iter().filter(|name| staging.path().join(name).exists()) {
            files.insert(name.into(), formats::sha256(&staging.path().join(name))?.into());
        }
        let mut report = outcome.to_json(Some(&self.path));
        report["files"] = files.into();
        formats::write_atomic(&staging.path().join(REPORT), |file| writeln!(file, "{report:#}"))?;
        finish_pending(&self.path)?;
        fs::rename(staging.path(), self.path.join(PENDING)).map_err(failed)?;
        staging.disable_cleanup(true);
        finish_pending(&self.path)?;
        Ok(report)
    }
}

/// Checks, before any solve, that a file can be written at `path`.
pub fn check_writable(path: &Path) -> Result<()> {
    let target = Path::new(".").join(formats::write_target(path)?);
    probe(target.parent().unwrap_or(path), path)
}

/// Checks that a file can be made in `folder`, on behalf of `target`.
fn probe(folder: &Path, target: &Path) -> Result<()> {
    tempfile::tempfile_in(folder).map(drop).map_err(|error| cannot_write(target, &error))
}

fn cannot_write(path: &Path, error: &io::Error) -> Error {
    let text = format!("cannot write to {}: {error}; choose another place", path.display());
    Error::new(ErrorKind::Write, text)
}

/// The files that a report lists, or `None` if it is no report. Only our own names count.
fn listed(report: &Path) -> Option<Vec<&'static str>> {
    let report: Value = serde_json::from_slice(&fs::read(report).ok()?).ok()?;
    let files = report.get("format_version").and(report["files"].as_object())?;
    Some(tables::ALL.into_iter().filter(|name| files.contains_key(*name)).collect())
}

/// Moves a committed result into place, if there is one. Any step may be repeated.
pub(super) fn finish_pending(folder: &Path) -> Result<()> {
    let pending = folder.join(PENDING);
    if !pending.exists() {
        return Ok(());
    }
    let unless_absent = |done: io::Result<()>| match done {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
        done => done,
    };
    // Some network file systems cannot sync a folder.
    let sync = || drop(File::open(folder).and_then(|folder| folder.sync_all()));
    let finish = || {
        if let Some(new) = listed(&pending.join(REPORT)) {
            unless_absent(fs::rename(folder.join(REPORT), pending.join(REPLACED)))?;
            sync();
            let old = listed(&pending.join(REPLACED)).unwrap_or_default();
            for name in old.into_iter().filter(|name| !new.contains(name)) {
                unless_absent(fs::remove_file(folder.join(name)))?;
            }
            for name in new.into_iter().chain([REPORT]) {
                unless_absent(fs::rename(pending.join(name), folder.join(name)))?;
            }
            sync();
        }
        unless_absent(fs::remove_dir_all(&pending))
    };
    finish().map_err(|error| cannot_write(folder, &error))
}
