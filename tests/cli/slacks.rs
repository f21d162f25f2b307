//! The order of X, where a program's n also counts scalars.

use spectraprox::Sdp;
use spectraprox::models::Dataset;
use spectraprox::workflows::Inputs;

use crate::support::Scratch;

/// max 2 X₁₂ with X₁₁ + s = 1 and X₂₂ + t = 4. `places` are the block, row and column of s and t.
fn program(blocks: &str, places: [&str; 2]) -> String {
    let (count, [s, t]) = (blocks.split(' ').count(), places);
    format!("2\n{count}\n{blocks}\n1 4\n0 1 1 2 1\n1 1 1 1 1\n1 {s} 1\n2 1 2 2 1\n2 {t} 1\n")
}

#[test]
fn the_summary_gives_the_order_of_x_beside_n() {
    let scratch = Scratch::new();
    for (blocks, places, words) in [
        ("2 -2", ["2 1 1", "2 2 2"], "n = 4 (X of order 2, and 2 slack or scalar variables), "),
        ("2 1 1", ["2 1 1", "3 1 1"], "n = 4 (X of order 2, and 2 slack or scalar variables), "),
        ("2 2 -1", ["2 1 1", "3 1 1"], "n = 5 (X of order 4 in 2 blocks, and 1 slack"),
        ("4", ["1 3 3", "1 4 4"], "n = 4, "),
    ] {
        scratch.write("p.dat-s", program(blocks, places));
        scratch.run("solve sdp p.dat-s").exits(0).says(words);
    }
}

#[test]
fn a_program_without_a_file_has_its_slacks_found() {
    let entries = [(0, 0, 1, 1.0), (1, 0, 0, 1.0), (1, 2, 2, 1.0), (2, 1, 1, 1.0)];
    let program = Some(Sdp::new(3, &[1.0, 4.0], entries).unwrap());
    assert_eq!(
        Inputs::from(Dataset { program, ..Dataset::default() }).matrix_orders().unwrap(),
        [2]
    );
}
