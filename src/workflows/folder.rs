//! Replacing the result in a folder whole, beside files that are not ours.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;

use serde_json::Value;

use super::dual_files::{BLOCK, COMPACT_VERSION};
use super::outcome::Outcome;
use super::pending::{PENDING, REPORT, cannot_write, finish_pending, listed};
use super::request::Request;
use super::stored::read_report;
use super::tables;
use crate::error::Result;
use crate::{fail, formats};

/// The start of the name of a folder that files are written into.
const STAGING: &str = ".spectraprox-staging-";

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

    /// Stores an outcome in place of any earlier one, and returns its report. Once `stop` is set,
    /// before or meanwhile, a large dual is stored in its compact form, which takes no time.
    pub fn store(&self, outcome: &Outcome, stop: &AtomicBool) -> Result<Value> {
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
        let files = tables::write(staging.path(), outcome, stop)?;
        let mut report = outcome.to_json(Some(&self.path));
        if files.contains_key(BLOCK) {
            report["compact_version"] = COMPACT_VERSION.into();
        }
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
