#!/usr/bin/env bash
# A script written against release 2's command. It checks only what the manual promises, on problems
# whose optima have a closed form. It works in the current folder.
set -Eeuo pipefail
trap 'echo "commands.sh fails at line $LINENO, from ${BASH_LINENO[*]}" >&2' ERR

# Runs the command with its output in `printed`. Usage: exits CODE ARGUMENT...
exits() {
  local expected=$1 code=0
  shift
  spectraprox "$@" >printed || code=$?
  ((code == expected))
}

# Checks the first number of this name in `printed`. Usage: near FIELD VALUE
near() {
  grep -oE "\"$1\": *[-+.0-9e]+" printed |
    awk -F: -v wanted="$2" 'NR == 1 { ok = ($2 - wanted) ^ 2 <= (1e-4 * wanted) ^ 2 } END { exit !ok }'
}

has() {
  for field; do grep -q "\"$field\":" printed || return; done
}

# Usage: optimum VALUE ARGUMENT...
optimum() {
  exits 0 solve "${@:2}" --json && near objective "$1"
}

exits 0 info --json
has version commit cpu simd blas blas_build blas_core threads
for shell in bash zsh fish elvish powershell; do exits 0 completions "$shell"; done

# For lambda from 0.1 to 1.5, sparse PCA has the optimum 2 lambda - 3.5.
printf '2,1.5,0.1\n1.5,2,0.1\n0.1,0.1,1\n' >matrix.csv
optimum -3 sparse-pca matrix.csv --lambda 0.25 --compact --out result --log --plot steps.svg
ls result/{report.json,factor.npy,dual-block.npy,dual-rest.npy,loadings.csv,refit.csv} steps.svg
cp matrix.csv moved.csv
exits 0 verify result --input moved.csv --threads 1 --json
has verified faults warnings status objective bound gap trace_error dual_error
optimum -5 sparse-pca matrix.csv --lambda 0.5 --trace 2 --warm-start result --diagnostics
has smoothness extragradient_step entropic_step multiplicity ranks eigengaps warm_start_radii
optimum -3.75 sparse-pca matrix.csv --lambda 0.25 --subspace 2
optimum -3 sparse-pca matrix.csv --lambda 0.25 --method extragradient --eigen partial --rank 2 \
  --step 0.5 --screen false --reserve-rank 2 --threads 1 --tol 1e-7 --max-iters 9999 --time-limit 600
optimum -3 sparse-pca matrix.csv --lambda 0.25 --method entropic --epsilon-offset 1000
echo changed >>result/loadings.csv
exits 1 verify result
exits 2 solve maxcut matrix.csv --nonzeros 2

# Four samples of three variables, one a row. The best pair explains 20/3.
printf 'A title\nname;w;x;y;z;note\nM\xfcller;12,0;12,0;8,0;8,0;7\nb;1;1;-1;-1;7\nc;1;-1;1;-1;7\n' >samples.txt
reading=(--format table --skip-lines 1 --delimiter semicolon --decimal comma --encoding windows-1252
  --header yes --row-names yes --skip-columns note --transpose)
exits 0 solve sparse-pca samples.txt "${reading[@]}" --samples --nonzeros 2,1 --components 2 --path 2 \
  --out result --plot path.svg
ls result/{scores,scaling,path}.csv path.svg
grep -q '^Müller,0\.894' result/refit.csv
optimum -1.5 sparse-pca samples.txt "${reading[@]}" --standardize --lambda 0.25

# An 8 x 12 table of ones, but for an outlier.
awk 'BEGIN { for (k = 0; k < 96; k++) printf "%d%s", k == 29 ? 40 : 1, k % 12 == 11 ? "\n" : "," }' >table.csv
exits 3 solve pcp table.csv --lambda 0.3 --max-iters 1 --checkpoint state --checkpoint-every 100
optimum 21.497959 pcp table.csv --lambda 0.3 --resume state --npy --out result --picture parts.png \
  --frame-width 4
ls result/{left.npy,right.npy,low-rank.npy,outliers.csv} parts.png
optimum 21.056289 robust-pca table.csv
near outliers 1

printf '1,3\n3,1\n' >pair.csv
optimum 4 robust-pca pair.csv --release-1-defaults
near trace 2
optimum 4 nearest-correlation pair.csv
near largest_change 2
printf '3,0\n0,1\n' >diagonal.csv
printf '1,0\n0,1\n' >units.csv
printf '3\n1\n' >energies.csv
echo 0.5 >half.csv
optimum 2 sparse-low-rank diagonal.csv --lambda 0.5
optimum 1.75 least-squares units.csv --rhs energies.csv --lambda 0.5
optimum -2 constrained diagonal.csv --vectors units.csv --rhs half.csv --terms 2 --lambda 2 --out result
exits 0 verify result --vectors units.csv --rhs half.csv
optimum 4 qubo diagonal.csv --maximize
near value 4

printf 'a b\nb a\nc d\n' >graph.txt
optimum 3 maxcut graph.txt --format edges --repeated-edges sum
optimum 4 community graph.txt --repeated-edges once
printf 'from,to,angle\na,b,30\nb,c,60\n' >angles.csv
optimum -4 phase-sync angles.csv --angle-unit degrees --out result
awk -F, 'END { exit ($3 - 90) ^ 2 > 0.01 }' result/angles.csv

# max X22 with X11 = the first argument.
program() { printf '1\n1\n2\n%s\n0 1 2 2 1\n1 1 1 1 1\n' "$1" >program.dat-s; }
program -2
exits 4 solve sdp program.dat-s
program 2
exits 5 solve sdp program.dat-s
optimum 3 sdp program.dat-s --trace 5

printf 'model = "sparse-pca"\ninput = "matrix.csv"\n[grid]\nlambda = [0.25, 0.5]\n' >plan.toml
exits 0 sweep plan.toml --out runs --shard 0/2 --threads 1
exits 3 collect runs
exits 0 sweep plan.toml --out runs --shard 1/2
exits 0 collect runs
ls runs/results.{csv,svg}

exits 0 generate sparse-pca --n 20 --seed 1 --noise normal --snr 1 --out instance --json
has format_version experiment n seed variant model lambda trace solve_arguments truth snr paper_settings
exits 0 reproduce constrained --n 10 --runs 1 --seed 1 --threads 1 --out tables --json
has rows variant runs recovery_error dual_gap
exits 0 bench --only sparse-pca-400 --repeats 1 --threads 1 --save base.json
exits 0 bench --only sparse-pca-400 --counts --baseline base.json --json
has cases counts iterations block_products lapack_calls newton_steps comparisons compared regressions

echo "release 2's shell program passed"
