//! The reader of relative rotations and poses.

use std::path::Path;

use super::g2o_poses;
use super::pose_list::NamedPoses;
use crate::error::Result;
use crate::fail;
use crate::formats::loaded::Loaded;
use crate::formats::options::ReadOptions;
use crate::formats::source::{Content, load};

/// Reads a pose graph from a g2o file. Without `translations`, it takes only the rotations.
pub fn read_poses(
    path: &Path,
    options: &ReadOptions,
    translations: bool,
) -> Result<Loaded<NamedPoses>> {
    load(path, options, |content, reading| match content {
        Content::Text(lines) => g2o_poses::read(lines, translations, reading),
        _ => fail!(Input, "this is no pose graph; give a g2o file"),
    })
}
