//! Bad usage and bad data end in exit 2, with the cause, and write nothing.

use crate::support::Scratch;

#[test]
fn each_fault_is_named() {
    let scratch = Scratch::new();
    for (name, content) in [
        ("m.csv", "2,1\n1,2\n"),
        ("wide.csv", "1,2,3\n4,5,6\n"),
        ("lopsided.csv", "2,1\n5,2\n"),
        ("infinite.csv", "2,1\n1,inf\n"),
        ("complex.csv", "2,1+1i\n1-1i,2\n"),
        ("row.csv", "1,2,3\n"),
        ("empty.csv", ""),
    ] {
        scratch.write(name, content);
    }
    scratch.solve("sparse-pca wide.csv --samples --out three");
    for (arguments, cause) in [
        ("sparse-pcb m.csv", "sparse-pca"),
        ("sparse-pca absent.csv", "absent.csv"),
        ("sparse-pca empty.csv", "empty.csv"),
        ("sparse-pca wide.csv", "--samples"),
        ("sparse-pca lopsided.csv", "not symmetric"),
        ("sparse-pca infinite.csv", "column 2"),
        ("sparse-pca complex.csv", "only phase-sync"),
        ("sparse-pca row.csv --samples", "needs two"),
        ("sparse-pca m.csv --lambda -1", "lambda is `-1`"),
        ("sparse-pca m.csv --lambda nan", "lambda is `nan`"),
        ("sparse-pca m.csv --trace 0", "trace is `0`"),
        ("sparse-pca m.csv --threads 0", "threads is `0`"),
        ("sparse-pca m.csv --method newton", "extragradient"),
        ("sparse-pca m.csv --header maybe", "yes, no"),
        ("sparse-pca m.csv --nonzeros 3", "only 2 variables"),
        ("sparse-pca m.csv --components 0", "at least 1"),
        ("sparse-pca m.csv --nonzeros 1 --lambda 1", "--nonzeros chooses lambda"),
        ("sparse-pca m.csv --epsilon-offset 5", "--method entropic"),
        ("sparse-pca m.csv --warm-start absent", "report.json"),
        ("sparse-pca m.csv --warm-start three", "n = 3, not 2"),
        ("sparse-pca m.csv --plot m.csv", "ends in .svg"),
        ("sparse-pca m.csv --checkpoint-every 5", "needs --checkpoint"),
        ("sparse-pca m.csv --checkpoint c --checkpoint-every -1", "at least 0"),
        ("sparse-pca m.csv --resume absent", "absent: cannot read the checkpoint"),
        ("sparse-pca m.csv --rhs m.csv", "--rhs does not apply to sparse-pca"),
        ("robust-pca m.csv --lambda 1", "--lambda does not apply to robust-pca"),
        ("maxcut m.csv --samples", "--samples does not apply"),
        ("maxcut m.csv --screen false", "--screen does not apply"),
        ("sdp m.csv --header yes", "--header does not apply"),
        ("sparse-low-rank m.csv", "to 1.000e0"),
        ("constrained m.csv --rhs row.csv", "needs --vectors"),
        ("constrained m.csv --vectors m.csv --rhs row.csv", "2 vectors for 3 right-hand sides"),
        ("constrained - --vectors - --rhs row.csv", "only one file"),
        ("least-squares m.csv --rhs row.csv --trace 1", "needs --lambda"),
    ] {
        println!("{arguments}");
        let ran = scratch.run(&format!("solve {arguments} --out out --json")).exits(2).says(cause);
        assert!(ran.stdout.is_empty() && !scratch.path("out").exists());
    }
}
