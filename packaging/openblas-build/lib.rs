//! The names that openblas-src's build script uses to download and compile OpenBLAS.
//!
//! With its feature `system` that script calls none of them, yet the real crate brings an HTTP
//! client and a TLS stack into every build. Here they only type-check, and refuse if called.

use std::path::{Path, PathBuf};

use error::Error;

pub mod error {
    use std::fmt;

    #[derive(Debug)]
    pub enum Error {
        MissingCrossCompileInfo { info: String },
        SystemOnly,
    }

    impl fmt::Display for Error {
        fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
            out.write_str("to compile OpenBLAS, remove [patch.crates-io] from Cargo.toml")
        }
    }
}

#[derive(Default, Hash)]
pub struct Compilers {
    pub cc: Option<String>,
    pub fc: Option<String>,
    pub hostcc: Option<String>,
    pub ranlib: Option<String>,
}

#[derive(Default, Hash)]
pub struct Configure {
    pub compilers: Compilers,
    pub dynamic_arch: bool,
    pub no_cblas: bool,
    pub no_lapacke: bool,
    pub no_shared: bool,
    pub no_static: bool,
    pub num_parallel: Option<usize>,
    pub num_threads: Option<usize>,
    pub target: Option<String>,
    pub use_locking: bool,
    pub use_openmp: bool,
    pub use_thread: bool,
}

pub struct Libraries {
    pub libs: Vec<String>,
    pub search_paths: Vec<PathBuf>,
}

pub struct Built {
    pub c_extra_libs: Libraries,
    pub f_extra_libs: Libraries,
}

impl Configure {
    pub fn build(self, _source: &Path) -> Result<Built, Error> {
        Err(Error::SystemOnly)
    }
}

pub fn download(_folder: &Path) -> Result<PathBuf, Error> {
    Ok(PathBuf::new())
}
