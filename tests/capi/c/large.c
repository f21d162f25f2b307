/* What only a large problem shows: the solver's own threads, and a probabilistic bound. */
#include <stdlib.h>

#include "support.h"

enum { HALF = 15000, N = 2 * HALF, DEGREE = 5, EDGES = HALF * DEGREE };

/* Random edges between two halves. The best cut takes them all, and the graph has no small
 * separator, so a sparse factorisation would fill in. */
static spectraprox_matrix *bipartite_graph(void) {
    static int64_t starts[N + 1], rows[EDGES];
    static double weights[EDGES];
    spectraprox_matrix *matrix;
    srand(1);
    for (int j = 0; j <= N; j++) starts[j] = j < HALF ? j * DEGREE : EDGES;
    for (int at = 0; at < EDGES; at++) rows[at] = HALF + rand() % HALF, weights[at] = 1;
    OK(spectraprox_matrix_sparse(&matrix, N, starts, rows, weights));
    return matrix;
}

void test_large(void) {
    spectraprox_matrix *matrix = bipartite_graph();
    spectraprox_options *options = options_with("tol", "1e-2");
    spectraprox_solver *solver;
    OK(spectraprox_options_set_number(options, "threads", 2));
    OK(spectraprox_maxcut(&solver, matrix, options));
    CHECK(status_of_solve(solver) == SPECTRAPROX_STATUS_OPTIMAL);
    CHECK(number(solver, "objective") <= EDGES + 1e-6 && number(solver, "bound") >= EDGES);
    CHECK(integer(solver, "proof") == SPECTRAPROX_PROOF_PROBABILISTIC);
    CHECK(number(solver, "failure_probability") > 0 &&
          number(solver, "failure_probability") < 1e-6);
    spectraprox_solver_free(solver);
    spectraprox_options_free(options);
    spectraprox_matrix_free(matrix);
}
