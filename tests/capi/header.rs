//! The committed header follows the code, and the C tests and the manual follow the header.

use std::path::{Path, PathBuf};
use std::{env, fs};

const HEADER: &str = "include/spectraprox.h";

fn in_checkout(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

fn read(path: &str) -> String {
    fs::read_to_string(in_checkout(path)).unwrap()
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|letter: char| !letter.is_ascii_alphanumeric() && letter != '_')
}

/// The header's names that start with one of `prefixes` and that `text` does not mention.
fn left_out(text: &str, prefixes: &[&str]) -> Vec<String> {
    let header = read(HEADER);
    let wanted = |name: &&str| prefixes.iter().any(|prefix| name.starts_with(prefix));
    let names: Vec<_> = words(&header).filter(wanted).filter(|name| !name.ends_with('_')).collect();
    assert!(names.len() > 40);
    names.into_iter().filter(|&name| words(text).all(|word| word != name)).map(Into::into).collect()
}

#[test]
fn header_matches_the_code() {
    let bindings = cbindgen::Builder::new()
        .with_config(cbindgen::Config::from_file(in_checkout("cbindgen.toml")).unwrap())
        .with_src(in_checkout("src/capi/mod.rs"))
        .generate()
        .unwrap();
    if env::var_os("SPECTRAPROX_UPDATE_HEADER").is_some() {
        bindings.write_to_file(in_checkout(HEADER));
    }
    let mut generated = Vec::new();
    bindings.write(&mut generated);
    assert!(
        generated == read(HEADER).as_bytes(),
        "{HEADER} has drifted; run: SPECTRAPROX_UPDATE_HEADER=1 cargo test --test capi header"
    );
}

#[test]
fn header_has_the_version_of_the_crate() {
    for (part, number) in [
        ("MAJOR", env!("CARGO_PKG_VERSION_MAJOR")),
        ("MINOR", env!("CARGO_PKG_VERSION_MINOR")),
        ("PATCH", env!("CARGO_PKG_VERSION_PATCH")),
    ] {
        let line = format!("#define SPECTRAPROX_VERSION_{part} {number}\n");
        assert!(read(HEADER).contains(&line), "src/capi/mod.rs must give the header {line}");
    }
}

#[test]
fn every_option_is_documented() {
    for page in [HEADER, "docs/c-abi.md"] {
        let text = read(page);
        for option in &spectraprox::options::SETTINGS {
            assert!(text.contains(option.name), "{page} does not mention {}", option.name);
        }
    }
}

#[test]
fn c_tests_use_every_function_and_error_code() {
    let files = fs::read_dir(in_checkout("tests/capi/c")).unwrap();
    let tests: String =
        files.map(|file| fs::read_to_string(file.unwrap().path()).unwrap()).collect();
    assert_eq!(left_out(&tests, &["spectraprox_", "SPECTRAPROX_ERROR"]), [""; 0]);
}

#[test]
fn manual_lists_every_function_and_error_code() {
    assert_eq!(left_out(&read("docs/c-abi.md"), &["spectraprox_", "SPECTRAPROX_ERROR"]), [""; 0]);
}
