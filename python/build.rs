//! Links the OpenBLAS of the build requirement scipy-openblas32, and leaves a copy for the wheel.
//!
//! The copy has a name of its own, so no other package shares its threads. Its routines are called
//! `scipy_NAME`, and an archive of jumps gives them their usual names. That archive is called
//! `libopenblas.a`, so it also answers the `-lopenblas` of the dependencies.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// Of one length, so that the second can overwrite the first within the library.
const THEIR_NAME: &[u8; 20] = b"libscipy_openblas.so";
const OUR_NAME: &[u8; 20] = b"libopenblas_sprox.so";

/// Prints the library and its licence. Importing the package would load the library.
const LOCATE: &str = "\
from importlib.metadata import files
for ending in ('lib/libscipy_openblas.so', 'LICENSE.txt'):
    print(next(f for f in files('scipy-openblas32') if str(f).endswith(ending)).locate())";

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rerun-if-env-changed=SPECTRAPROX_BLAS_LIBS");
    let other_blas = env::var("SPECTRAPROX_BLAS_LIBS").is_ok_and(|flags| !flags.trim().is_empty());
    if other_blas || env::var("CARGO_CFG_TARGET_OS").as_deref() != Ok("linux") {
        // The main crate links BLAS as it does for the command.
        return;
    }
    if let Err(error) = bundle() {
        println!("cargo::error=could not bundle OpenBLAS: {error}");
        println!("cargo::error=Build with `pip install .`, which provides scipy-openblas32.");
    }
}

fn bundle() -> Result<()> {
    let python = env::var_os("PYO3_PYTHON").unwrap_or_else(|| "python3".into());
    let found = output(Command::new(python).args(["-c", LOCATE]))?;
    let (library, licence) = found.trim().split_once('\n').ok_or("its files were not found")?;
    println!("cargo::rerun-if-changed={library}");

    let out = PathBuf::from(env::var("OUT_DIR")?);
    let (name, mut bytes) = (str::from_utf8(OUR_NAME)?, fs::read(library)?);
    let soname = bytes.windows(THEIR_NAME.len()).position(|window| window == THEIR_NAME);
    bytes[soname.ok_or("the library does not name itself")?..][..OUR_NAME.len()]
        .copy_from_slice(OUR_NAME);
    fs::write(out.join(name), bytes)?;
    fs::copy(licence, out.join("LICENSE-OpenBLAS.txt"))?;

    let source = out.join("jumps.s");
    fs::write(&source, jumps(library.as_ref())?)?;
    cc::Build::new().file(source).link_lib_modifier("+whole-archive").try_compile("openblas")?;
    println!("cargo::rustc-link-lib=dylib:+verbatim={name}");
    println!("cargo::rustc-link-arg=-Wl,-rpath,$ORIGIN");
    Ok(())
}

/// Assembly with a hidden `NAME` for each `scipy_NAME`. The linker drops those that are not called.
fn jumps(library: &Path) -> Result<String> {
    let (jump, through) = match env::var("CARGO_CFG_TARGET_ARCH")?.as_str() {
        "x86_64" => ("jmp", "@PLT"),
        "aarch64" => ("b", ""),
        other => Err(format!("{other} is not supported; set SPECTRAPROX_BLAS_LIBS"))?,
    };
    let symbols = output(Command::new("nm").args(["--dynamic", "--defined-only"]).arg(library))?;
    let names = symbols.lines().filter_map(|line| Some(line.split_once(" T scipy_")?.1));
    let routines = names.map(|name| {
        format!(
            ".section .text.{name},\"ax\"\n.balign 4\n.globl {name}\n.hidden {name}\n\
             {name}: {jump} scipy_{name}{through}\n"
        )
    });
    // Without this note the module would ask for an executable stack.
    Ok(routines.collect::<String>() + ".section .note.GNU-stack,\"\",%progbits\n")
}

fn output(command: &mut Command) -> Result<String> {
    let program = command.get_program().to_string_lossy().into_owned();
    let output = command.output().map_err(|error| format!("cannot run {program}: {error}"))?;
    if !output.status.success() {
        let errors = String::from_utf8_lossy(&output.stderr);
        Err(format!("{program} says: {}", errors.lines().last().unwrap_or_default()))?;
    }
    Ok(String::from_utf8(output.stdout)?)
}
