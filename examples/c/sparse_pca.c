/* Sparse PCA from C: finds the 5 correlated variables among 60, and checks the answer.
 *
 *   cc sparse_pca.c $(pkg-config --static --cflags --libs spectraprox) -o sparse_pca
 */
#include <spectraprox.h>
#include <stdio.h>
#include <stdlib.h>

enum { N = 60, SUPPORT = 5 };

static void check(int code) {
    if (code == SPECTRAPROX_OK) return;
    fprintf(stderr, "%s: %s\n", spectraprox_error_message(code), spectraprox_last_error());
    exit(EXIT_FAILURE);
}

static double magnitude(double value) { return value < 0 ? -value : value; }

/* Solves, and recomputes the objective from the factor. Returns whether all is as it should be. */
static int solve(spectraprox_solver *solver, const double *covariance, double lambda) {
    static double factor[N * N];
    double objective, bound, recomputed = 0;
    int64_t rank;
    int status, right;

    check(spectraprox_solve(solver, &status));
    check(spectraprox_get_number(solver, "objective", &objective));
    check(spectraprox_get_number(solver, "bound", &bound));
    check(spectraprox_get_integer(solver, "rank", &rank));
    check(spectraprox_get_factor(solver, factor, N, N * N));
    printf("lambda %.2f: %s, objective %.6f, bound %.6f, variables", lambda,
           spectraprox_status_name(status), objective, bound);

    right = status == SPECTRAPROX_STATUS_OPTIMAL && rank == 1;
    for (int j = 0; j < N; j++) {
        const int chosen = magnitude(factor[j]) > 1e-2;
        if (chosen) printf(" %d", j);
        right = right && chosen == (j < SUPPORT);
        for (int i = 0; i < N; i++) {
            const double x = factor[i] * factor[j];
            recomputed += lambda * magnitude(x) - covariance[i + j * N] * x;
        }
    }
    printf("\n");
    return right && magnitude(recomputed - objective) < 1e-9;
}

int main(void) {
    static double covariance[N * N];
    spectraprox_matrix *matrix;
    spectraprox_options *options;
    spectraprox_solver *solver;
    int right;

    for (int j = 0; j < N; j++)
        for (int i = 0; i < N; i++) {
            const double noise = ((i + 1) * (j + 1) % 17 - 8) / 40.0;
            covariance[i + j * N] = 2 * (i == j) + (i < SUPPORT && j < SUPPORT) + noise;
        }

    check(spectraprox_matrix_dense(&matrix, N, covariance, N));
    check(spectraprox_options_new(&options));
    check(spectraprox_options_set(options, "tol", "1e-8"));
    check(spectraprox_sparse_pca(&solver, matrix, 0.3, SPECTRAPROX_DEFAULT_TRACE, options));
    spectraprox_options_free(options);
    spectraprox_matrix_free(matrix);
    right = solve(solver, covariance, 0.3);

    /* The second solve starts from the first one's answer, and allocates nothing. */
    check(spectraprox_set_lambda(solver, 0.18));
    right = solve(solver, covariance, 0.18) && right;

    spectraprox_solver_free(solver);
    printf("spectraprox %s: %s\n", spectraprox_version(), right ? "ok" : "wrong answer");
    return right ? EXIT_SUCCESS : EXIT_FAILURE;
}
