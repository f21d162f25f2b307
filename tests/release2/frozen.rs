//! The frozen files are unchanged, and those that no compiler reads still hold.

use std::fs;
use std::path::Path;

use sha2::{Digest, Sha256};

use crate::support::{Scratch, in_checkout};

fn read(path: &str) -> String {
    fs::read_to_string(in_checkout(path)).unwrap()
}

/// Of the names and contents of all that `path` holds.
fn checksum(path: &Path) -> String {
    let content = fs::read(path).unwrap_or_else(|_| {
        let mut entries: Vec<_> = fs::read_dir(path).unwrap().map(|e| e.unwrap().path()).collect();
        entries.sort();
        entries.iter().flat_map(|entry| checksum(entry).into_bytes()).collect()
    });
    let name = path.file_name().unwrap().as_encoded_bytes();
    Sha256::digest([name, &content].concat()).iter().map(|byte| format!("{byte:02x}")).collect()
}

#[test]
fn the_fixtures_and_programs_are_unchanged() {
    assert_eq!(
        ["fixtures", "programs"].map(|name| checksum(&in_checkout("tests/release2").join(name))),
        [
            "4d691fad2fe4a26d38cfa47eb68d3da3391a4576b69917e26aa262cbbdeeaccd",
            "547efa109d9ed500bf4afa6018be66022b1db74f45c8cf61ce549a57fdc05c7b"
        ],
        "users of release 2 cannot edit theirs; restore these from git, and mend the library"
    );
}

#[test]
fn the_c_programs_of_both_releases_call_every_function_of_the_header() {
    let header = read("tests/release2/programs/spectraprox.h");
    let programs = read("tests/release1/programs/abi.c") + &read("tests/release2/programs/abi.c");
    let declarations = header.lines().filter(|line| line.starts_with(char::is_alphabetic));
    let functions: Vec<_> = declarations
        .filter_map(|line| line.split_once('(')?.0.rsplit([' ', '*']).next())
        .filter(|name| name.starts_with("spectraprox_"))
        .collect();
    assert_eq!(functions.len(), 66);
    for function in functions {
        assert!(programs.contains(&format!("{function}(")), "{function} is not called");
    }
}

#[test]
fn the_shell_program_runs() {
    let scratch = Scratch::with("tests/release2/programs");
    scratch.shell("bash commands.sh").exits(0).says("shell program passed");
}

#[test]
fn every_command_still_knows_its_flags() {
    let scratch = Scratch::new();
    for line in read("tests/release2/programs/flags.tsv").lines() {
        let (command, flags) = line.split_once('\t').unwrap();
        // Help comes only if all that stands before it was understood.
        scratch.run(&format!("{command} {flags} --help")).exits(0);
        scratch.run(&format!("{command} {flags} --no-such-flag --help")).exits(2);
    }
}
