/* Each model that is not a graph, on a problem whose optimum is known in closed form. */
#include <complex.h>

#include "support.h"

enum { N = 8 };

static void sparse_pca(void) {
    const double m[] = {2, 1.5, 0.1, 1.5, 2, 0.1, 0.1, 0.1, 1};
    double factor[9];
    spectraprox_matrix *matrix = dense(3, m);
    spectraprox_solver *solver;
    OK(spectraprox_sparse_pca(&solver, matrix, 0.25, 2, NULL));
    CHECK(integer(solver, "n") == 3 && integer(solver, "is_complex") == 0);
    CHECK(integer(solver, "dual_rows") == 3 && number(solver, "dual_columns") == 3);
    expect_optimum(solver, -6);
    CHECK(integer(solver, "rank") == 1 && number(solver, "trace") == 2);
    CHECK(integer(solver, "screened") == 1);
    OK(spectraprox_get_factor(solver, factor, 3, 3));
    NEAR(factor[0] * factor[1], 1, 1e-3);
    NEAR(factor[2], 0, 1e-3);
    spectraprox_solver_free(solver);
    spectraprox_matrix_free(matrix);
}

/* Both fit diag(3, 1, 0) at trace 2, where X = diag(2, 0, 0) is best. */
static void low_rank_and_least_squares(void) {
    const double m[] = {3, 0, 0, 0, 1, 0, 0, 0, 0}, rhs[] = {3, 1, 0};
    const double unit_vectors[] = {1, 0, 0, NAN, 0, 1, 0, NAN, 0, 0, 1};
    spectraprox_matrix *matrix = dense(3, m);
    spectraprox_solver *solver;
    OK(spectraprox_sparse_low_rank(&solver, matrix, 0.1, 2, NULL));
    expect_optimum(solver, 1.2);
    spectraprox_solver_free(solver);
    spectraprox_matrix_free(matrix);

    OK(spectraprox_least_squares(&solver, 3, 3, 1, unit_vectors, 4, rhs, 0.1, 2, NULL));
    expect_optimum(solver, 1.2);
    spectraprox_solver_free(solver);
}

static void expect_all_ones(spectraprox_solver *solver) {
    double factor[N * N];
    expect_optimum(solver, 10);
    OK(spectraprox_get_factor(solver, factor, N, COUNT(factor)));
    for (int at = 0; at < N * N; at++)
        NEAR(gram(factor, N, integer(solver, "rank"), at % N, at / N), 1, 1e-3);
}

/* A matrix of ones with one outlier; for completion, also with its antidiagonal missing. */
static void robust_pca_and_completion(void) {
    double m[N * N], values[N * N], dual[N * N];
    int64_t starts[N + 1] = {0}, rows[N * N], count = 0;
    for (int at = 0; at < N * N; at++) m[at] = at == 2 || at == 2 * N ? 6 : 1;
    for (int j = 0; j < N; starts[++j] = count)
        for (int i = 0; i <= j; i++)
            if (i + j != N - 1) rows[count] = i, values[count++] = m[i + j * N];

    spectraprox_matrix *matrix = dense(N, m);
    spectraprox_solver *solver;
    OK(spectraprox_robust_pca(&solver, matrix, SPECTRAPROX_DEFAULT_TRACE, NULL));
    expect_all_ones(solver);
    spectraprox_solver_free(solver);
    spectraprox_matrix_free(matrix);

    OK(spectraprox_matrix_sparse(&matrix, N, starts, rows, values));
    OK(spectraprox_robust_completion(&solver, matrix, SPECTRAPROX_DEFAULT_TRACE, NULL));
    expect_all_ones(solver);
    CHECK(integer(solver, "dual_rows") == count && integer(solver, "dual_columns") == 1);
    OK(spectraprox_get_dual(solver, dual, 0, count));
    NEAR(dual[starts[2]], -1, 1e-3); /* The sign of X - M at the outlier. */
    spectraprox_solver_free(solver);
    spectraprox_matrix_free(matrix);
}

static double angle(int i) { return 0.05 * i * i; }

static void expect_angles(spectraprox_matrix *matrix, double lambda, double optimum) {
    double angles[N];
    double complex factor[N * N];
    spectraprox_solver *solver;
    OK(spectraprox_phase_sync(&solver, matrix, lambda, SPECTRAPROX_DEFAULT_TRACE, NULL));
    CHECK(integer(solver, "is_complex") == 1);
    expect_optimum(solver, optimum);
    OK(spectraprox_get_angles(solver, angles, N));
    FAILS(spectraprox_get_factor(solver, (double *)factor, N, N), SPECTRAPROX_ERROR_BUFFER,
          "needed");
    OK(spectraprox_get_factor(solver, (double *)factor, N, 2 * COUNT(factor)));
    for (int i = 0; i < N; i++) {
        NEAR(angles[i], angle(i), 1e-2);
        NEAR(carg(factor[i] / factor[0]), angle(i), 1e-2);
    }
    OK(spectraprox_warm_start(solver, 1, (double *)factor, N, NULL, 0));
    expect_optimum(solver, optimum);
    spectraprox_solver_free(solver);
    spectraprox_matrix_free(matrix);
}

/* All pairs with a penalty, then a path of neighbours with exact constraints. */
static void phase_sync(void) {
    double complex m[(N + 1) * N], path[N - 1];
    int64_t starts[N + 1], rows[N - 1];
    spectraprox_matrix *matrix;
    for (int j = 0; j < N; j++)
        for (int i = 0; i < N; i++) m[i + j * (N + 1)] = cexp(I * (angle(i) - angle(j)));
    OK(spectraprox_matrix_dense_complex(&matrix, N, (double *)m, N + 1));
    expect_angles(matrix, 10, -N * N);

    for (int j = 0; j < N - 1; j++)
        starts[j] = j, rows[j] = j + 1, path[j] = m[j + 1 + j * (N + 1)];
    starts[N - 1] = starts[N] = N - 1;
    OK(spectraprox_matrix_sparse_complex(&matrix, N, starts, rows, (double *)path));
    expect_angles(matrix, INFINITY, -2 * (N - 1));
}

/* max 2 X13 with X11 + X22 = b at trace 1 is 2 sqrt(b (1 - b)). */
static void constrained(void) {
    const double m[] = {0, 0, 1, 0, 0, 0, 1, 0, 0}, vectors[] = {1, 0, 0, NAN, 0, 1, 0};
    spectraprox_matrix *matrix = dense(3, m);
    spectraprox_solver *solver;
    OK(spectraprox_constrained(&solver, matrix, 1, 2, vectors, 4, &(double){0.2}, 5, 1, NULL));
    expect_optimum(solver, -0.8);
    OK(spectraprox_update_rhs(solver, 1, &(double){0.1}));
    expect_optimum(solver, -0.6);
    spectraprox_solver_free(solver);

    OK(spectraprox_constrained(&solver, matrix, 1, 2, vectors, 4, &(double){0.2}, INFINITY, 1,
                               NULL));
    expect_optimum(solver, -0.8);
    OK(spectraprox_update_rhs(solver, 1, &(double){2}));
    CHECK(status_of_solve(solver) == SPECTRAPROX_STATUS_INFEASIBLE);
    CHECK(number(solver, "residual") >= 0.49);
    spectraprox_solver_free(solver);
    spectraprox_matrix_free(matrix);
}

/* The Lovasz number of the 5-cycle: max <J, X> with tr X = 1 and X = 0 on the edges. */
static void sdp_with_fixed_trace(void) {
    int64_t starts[8] = {0}, rows[25], columns[25], count = 0;
    double values[25];
    const double rhs[6] = {1};
    spectraprox_solver *solver;
    for (int at = 0; at < 25; at++) {
        values[at] = 1;
        if (at % 5 >= at / 5) rows[count] = at % 5, columns[count++] = at / 5;
    }
    starts[1] = count;
    for (int i = 0; i < 5; i++) rows[count] = i, columns[count++] = i;
    starts[2] = count;
    for (int i = 0; i < 5; starts[3 + i++] = ++count) rows[count] = i, columns[count] = (i + 1) % 5;
    OK(spectraprox_sdp(&solver, 5, 6, starts, rows, columns, values, rhs, 0, NULL));
    expect_optimum(solver, sqrt(5));
    CHECK(integer(solver, "trace_bound_active") == 0 && integer(solver, "dual_rows") == 6);
    spectraprox_solver_free(solver);
}

/* max X11 with X22 = 1, counted from 1. Only the bound on the trace keeps it finite. */
static void sdp_with_trace_bound(void) {
    const int64_t starts[] = {1, 2, 3}, places[] = {1, 2};
    const double ones[] = {1, 1};
    spectraprox_solver *solver;
    OK(spectraprox_sdp(&solver, 2, 1, starts, places, places, ones, ones, 0, NULL));
    CHECK(status_of_solve(solver) == SPECTRAPROX_STATUS_UNBOUNDED);
    CHECK(integer(solver, "ray_rank") == 1);
    spectraprox_solver_free(solver);
    OK(spectraprox_sdp(&solver, 2, 1, starts, places, places, ones, ones, 3, NULL));
    expect_optimum(solver, 2);
    CHECK(integer(solver, "trace_bound_active") == 1);
    spectraprox_solver_free(solver);
}

/* max 2 X01 with X00 <= 1 and -X11 >= -4. */
static void sdp_with_inequalities(void) {
    const int64_t starts[] = {0, 1, 2, 3}, rows[] = {0, 0, 1}, columns[] = {1, 0, 1};
    const double values[] = {1, 1, -1}, rhs[] = {1, -4};
    int senses[] = {SPECTRAPROX_AT_MOST, SPECTRAPROX_AT_LEAST};
    spectraprox_solver *solver;
    OK(spectraprox_sdp_inequalities(&solver, 2, 2, starts, rows, columns, values, rhs, senses,
                                    SPECTRAPROX_DEFAULT_TRACE, NULL));
    expect_optimum(solver, 4);
    CHECK(number(solver, "trace_bound") > 19.9 && integer(solver, "trace_bound_active") == 0);
    spectraprox_solver_free(solver);
    senses[1] = 3;
    CHECK(spectraprox_sdp_inequalities(&solver, 2, 2, starts, rows, columns, values, rhs, senses,
                                       SPECTRAPROX_DEFAULT_TRACE, NULL) == SPECTRAPROX_ERROR_INPUT);
    CHECK(strstr(spectraprox_last_error(), "senses[1]") != NULL);
}

static void memory_estimate(void) {
    double small, large, sparse;
    OK(spectraprox_memory_estimate("sparse-pca", 10000, SPECTRAPROX_DENSE, 0, 0, NULL, &small));
    OK(spectraprox_memory_estimate("sparse-pca", 20000, SPECTRAPROX_DENSE, 0, 0, NULL, &large));
    OK(spectraprox_memory_estimate("maxcut", 20000, 40000, 0, 0, NULL, &sparse));
    /* From one triangle of doubles to a few whole matrices. */
    CHECK(small > 4e8 && small < 4e9 && large > 3 * small && sparse < large / 4);
}

void test_models(void) {
    sparse_pca();
    low_rank_and_least_squares();
    robust_pca_and_completion();
    phase_sync();
    constrained();
    sdp_with_fixed_trace();
    sdp_with_trace_bound();
    sdp_with_inequalities();
    memory_estimate();
}
