/* Limits, the callback, warm starts and changes in place. */
#include "support.h"

enum { N = 20, LD = N + 1 };

/* Checks the objective and the dual's sign against the arrays, and that the gaps stay untouched. */
static void expect_consistent(const spectraprox_solver *solver, double *factor, double *dual) {
    double m[N * N], objective = 0, saddle = 0;
    fill_spiked(N, 1, m, N);
    for (int at = 0; at < LD * N; at++) factor[at] = dual[at] = 7;
    OK(spectraprox_get_factor(solver, factor, LD, LD * N));
    OK(spectraprox_get_dual(solver, dual, LD, LD * N - 1));
    for (int j = 0; j < N; j++) {
        CHECK(factor[N + j * LD] == 7 && dual[N + j * LD] == 7);
        for (int i = 0; i < N; i++) {
            const double x = gram(factor, LD, integer(solver, "rank"), i, j), y = dual[i + j * LD];
            CHECK(fabs(y) <= 1 && y == dual[j + i * LD]);
            objective += 0.1 * fabs(x) - m[i + j * N] * x;
            saddle += (0.1 * y - m[i + j * N]) * x;
        }
    }
    NEAR(number(solver, "objective"), objective, 1e-10);
    CHECK(number(solver, "bound") <= saddle + 1e-10);
}

static void warm_and_cold_starts(void) {
    double factor[LD * N], dual[LD * N];
    spectraprox_solver *first = spiked_pca(N, 1, NULL), *second = spiked_pca(N, 1, NULL);
    CHECK(status_of_solve(first) == SPECTRAPROX_STATUS_OPTIMAL);
    expect_consistent(first, factor, dual);
    const double optimum = number(first, "objective");
    const int64_t iterations = integer(first, "iterations");

    OK(spectraprox_warm_start(second, integer(first, "rank"), factor, LD, dual, LD));
    expect_optimum(second, optimum);
    CHECK(integer(second, "iterations") < iterations);
    OK(spectraprox_cold_start(second));
    OK(spectraprox_solve(second, NULL));
    CHECK(integer(second, "iterations") == iterations);
    spectraprox_solver_free(first);
    spectraprox_solver_free(second);
}

/* The top eigenvector of [a b; b a] gives the optimum -trace (a + b - 2 lambda) while b > lambda.
 */
static void changes_in_place(void) {
    spectraprox_matrix *matrix = dense(2, (double[]){2, 1, 1, 2});
    spectraprox_solver *solver, *sibling;
    OK(spectraprox_sparse_pca(&solver, matrix, 0.25, 1, NULL));
    OK(spectraprox_sparse_pca(&sibling, matrix, 0.25, 1, NULL));
    spectraprox_matrix_free(matrix);
    expect_optimum(solver, -2.5);
    OK(spectraprox_set_lambda(solver, 0.5));
    FAILS(spectraprox_get_number(solver, "gap", &(double){0}), SPECTRAPROX_ERROR_NO_RESULT,
          "solve");
    expect_optimum(solver, -2);
    OK(spectraprox_set_trace(solver, 3));
    expect_optimum(solver, -6);
    OK(spectraprox_update_dense(solver, (double[]){4, 2, NAN, 2, 4}, 3));
    expect_optimum(solver, -15);
    FAILS(spectraprox_update_dense(solver, (double[]){9, 1, 5, 9}, 2), SPECTRAPROX_ERROR_ASYMMETRIC,
          "symmetric");
    expect_optimum(solver, -15);
    expect_optimum(sibling, -2.5);
    spectraprox_solver_free(solver);
    spectraprox_solver_free(sibling);
}

static void expect_early_stop(const char *name, const char *value, int status, const char *word) {
    double factor[LD * N], dual[LD * N];
    spectraprox_options *options = options_with(name, value);
    spectraprox_solver *solver = spiked_pca(N, 1, options);
    spectraprox_options_free(options);
    CHECK(status_of_solve(solver) == status);
    CHECK(strcmp(spectraprox_status_name(status), word) == 0);
    expect_consistent(solver, factor, dual);
    OK(spectraprox_set_options(solver, NULL));
    CHECK(status_of_solve(solver) == SPECTRAPROX_STATUS_OPTIMAL);
    spectraprox_solver_free(solver);
}

struct watch {
    spectraprox_solver *solver;
    int calls;
};

static int stop_at_two(void *context, int64_t iteration, int64_t rank, double seconds,
                       double objective, double bound, double gap, double residual) {
    struct watch *watch = context;
    CHECK(iteration == watch->calls++ && rank >= 1 && rank <= N && seconds >= 0);
    CHECK(bound < objective && gap > 0 && residual == 0);
    FAILS(spectraprox_set_lambda(watch->solver, 1), SPECTRAPROX_ERROR_BUSY, "callback");
    return iteration == 2;
}

static void callback_stops_the_solve(void) {
    double factor[LD * N], dual[LD * N];
    struct watch watch = {spiked_pca(N, 1, NULL), 0};
    const spectraprox_progress callback = stop_at_two;
    OK(spectraprox_set_progress(watch.solver, callback, &watch));
    CHECK(status_of_solve(watch.solver) == SPECTRAPROX_STATUS_INTERRUPTED);
    CHECK(integer(watch.solver, "iterations") == 2);
    expect_consistent(watch.solver, factor, dual);
    OK(spectraprox_set_progress(watch.solver, NULL, NULL));
    CHECK(status_of_solve(watch.solver) == SPECTRAPROX_STATUS_OPTIMAL && watch.calls == 3);
    spectraprox_solver_free(watch.solver);
}

static void options_reach_the_solver(void) {
    spectraprox_options *options = options_with("method", "extragradient");
    OK(spectraprox_options_set(options, "eigen", "full"));
    OK(spectraprox_options_set_number(options, "max_iters", 3));
    OK(spectraprox_options_set_number(options, "screen", 0));
    spectraprox_solver *solver = spiked_pca(N, 1, options);
    CHECK(status_of_solve(solver) == SPECTRAPROX_STATUS_ITERATION_LIMIT);
    CHECK(integer(solver, "iterations") == 3 && integer(solver, "projections") >= 6);
    CHECK(integer(solver, "decompositions") >= 6 && integer(solver, "screened") == 0);
    spectraprox_solver_free(solver);
    spectraprox_options_free(options);
}

void test_solving_again(void) {
    warm_and_cold_starts();
    changes_in_place();
    expect_early_stop("max-iters", "1", SPECTRAPROX_STATUS_ITERATION_LIMIT, "iteration_limit");
    expect_early_stop("time-limit", "0", SPECTRAPROX_STATUS_TIME_LIMIT, "time_limit");
    expect_early_stop("tol", "1e-16", SPECTRAPROX_STATUS_STALLED, "stalled");
    callback_stops_the_solve();
    options_reach_the_solver();
}
