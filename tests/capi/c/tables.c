/* Principal component pursuit, on a table that is wide and has a leading dimension to spare. */
#include "support.h"

enum { M = 8, N = 18, LD = 9 };

/* Ones, but for two outliers. */
static double cell(int64_t i, int64_t j) {
    return i == 2 && j == 5 ? 41 : i == 7 && j == 0 ? -9 : 1;
}

/* With a lambda of 1/4, L is all ones. */
static void expect_ones(spectraprox_solver *solver, double *factor) {
    int64_t rows[2], columns[2], count;
    double residuals[2];
    expect_optimum(solver, 12 + 0.25 * 50);
    CHECK(integer(solver, "n") == M + N && integer(solver, "rank") == 1);
    OK(spectraprox_get_factor(solver, factor, M + N, M + N));
    NEAR(gram(factor, M + N, 1, 2, M + 5), 1, 1e-4);
    NEAR(gram(factor, M + N, 1, 0, M + 1), 1, 1e-4);
    OK(spectraprox_get_table_outliers(solver, NULL, NULL, NULL, 0, &count));
    CHECK(count == 2);
    OK(spectraprox_get_table_outliers(solver, rows, columns, residuals, 2, &count));
    CHECK(rows[0] == 2 && columns[0] == 5 && rows[1] == 7 && columns[1] == 0);
    NEAR(residuals[1], -10, 1e-4);
}

static void all_cells(void) {
    double values[LD * N], dual[LD * N], factor[M + N];
    spectraprox_solver *solver;
    for (int at = 0; at < LD * N; at++) values[at] = at % LD < M ? cell(at % LD, at / LD) : INFINITY;
    values[LD] = NAN;
    FAILS(spectraprox_pcp(&solver, M, N, values, M - 1, 0.25, NULL), SPECTRAPROX_ERROR_SIZE, "");
    FAILS(spectraprox_pcp(&solver, LD, N, values, LD, 0.25, NULL), SPECTRAPROX_ERROR_NON_FINITE,
          "row 9");
    OK(spectraprox_pcp(&solver, M, N, values, LD, SPECTRAPROX_DEFAULT_LAMBDA, NULL));
    expect_optimum(solver, 12 + 50 / sqrt(N * (M * N - 1.0) / (M * N)));
    OK(spectraprox_set_lambda(solver, 0.25));
    expect_ones(solver, factor);
    CHECK(integer(solver, "dual_rows") == M && integer(solver, "dual_columns") == N);
    OK(spectraprox_get_dual(solver, dual, LD, LD * N));
    CHECK(dual[2 + 5 * LD] == 1 && dual[7] == -1 && dual[LD] == 0);
    FAILS(spectraprox_set_trace(solver, 3), SPECTRAPROX_ERROR_OPTION, "no trace");
    CHECK(spectraprox_update_dense(solver, values, LD) < 0);
    spectraprox_solver_free(solver);

    OK(spectraprox_pcp(&solver, M, N, values, LD, 0.25, NULL));
    OK(spectraprox_warm_start(solver, 1, factor, M + N, dual, LD));
    expect_ones(solver, factor);
    CHECK(integer(solver, "iterations") == 0);
    OK(spectraprox_warm_start(solver, 0, NULL, M + N, NULL, 0));
    expect_ones(solver, factor);
    spectraprox_solver_free(solver);
}

static void listed_entries(void) {
    int64_t rows[M * N], columns[M * N], count = 0;
    double values[M * N], dual[M * N], factor[M + N];
    spectraprox_solver *solver;
    for (int at = 0; at < M * N; at++) {
        if (at == M) continue;
        rows[count] = at % M;
        columns[count] = at / M;
        values[count++] = cell(at % M, at / M);
    }
    FAILS(spectraprox_pcp_entries(&solver, M - 1, N, count, rows, columns, values, 0.25, NULL),
          SPECTRAPROX_ERROR_SIZE, "outside");
    OK(spectraprox_pcp_entries(&solver, M, N, count, rows, columns, values, 0.25, NULL));
    expect_ones(solver, factor);
    CHECK(integer(solver, "dual_rows") == count && integer(solver, "dual_columns") == 1);
    OK(spectraprox_get_dual(solver, dual, count, count));
    CHECK(dual[2 * N + 5 - 1] == 1 && dual[7 * N - 1] == -1);
    spectraprox_solver_free(solver);
}

void test_tables(void) {
    all_cells();
    listed_entries();
}
