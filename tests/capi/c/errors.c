/* A caller's mistakes: each gets its code, and a message that names it. */
#include "support.h"

static const double m[] = {2, 1, 1, 2};

static void messages(void) {
    for (int code = SPECTRAPROX_OK; code >= SPECTRAPROX_ERROR_INTERNAL; code--)
        for (int other = 1; other > code; other--)
            CHECK(strcmp(spectraprox_error_message(code), spectraprox_error_message(other)) != 0);
    CHECK(strcmp(spectraprox_status_name(SPECTRAPROX_STATUS_OPTIMAL), "optimal") == 0);
    CHECK(strcmp(spectraprox_status_name(-1), "unknown") == 0);
    CHECK(strcmp(spectraprox_version(), EXPECTED_VERSION) == 0);
}

static void pointers(spectraprox_matrix *good, spectraprox_solver *solver) {
    const int code = SPECTRAPROX_ERROR_POINTER;
    spectraprox_matrix *matrix = good;
    spectraprox_solver *other = solver;
    int status = SPECTRAPROX_STATUS_OPTIMAL;
    FAILS(spectraprox_options_new(NULL), code, "`options` is null");
    FAILS(spectraprox_options_set(NULL, "tol", "1"), code, "`options` is null");
    FAILS(spectraprox_matrix_dense(NULL, 2, m, 2), code, "`matrix` is null");
    FAILS(spectraprox_matrix_dense(&matrix, 2, NULL, 2), code, "`values` is null");
    FAILS(spectraprox_matrix_dense(&matrix, 1, (const void *)((const char *)m + 1), 1), code,
          "aligned");
    FAILS(spectraprox_matrix_sparse(&matrix, 2, NULL, NULL, NULL), code, "column_starts");
    FAILS(spectraprox_sparse_pca(&other, NULL, 0.1, 1, NULL), code, "`matrix` is null");
    FAILS(spectraprox_solve(NULL, &status), code, "`solver` is null");
    FAILS(spectraprox_solve((spectraprox_solver *)good, NULL), code,
          "not a live spectraprox_solver");
    FAILS(spectraprox_get_number(solver, NULL, &(double){0}), code, "`name` is null");
    FAILS(spectraprox_get_number(solver, "gap", NULL), code, "`value` is null");
    FAILS(spectraprox_get_factor(solver, NULL, 2, 4), code, "`factor` is null");
    FAILS(spectraprox_warm_start(solver, 1, NULL, 2, NULL, 0), code, "`factor` is null");
    FAILS(spectraprox_project(NULL, m, 2, 1, 0, NULL, NULL, NULL), code, "`projector` is null");
    CHECK(matrix == NULL && other == NULL && status == SPECTRAPROX_STATUS_UNSOLVED);
    spectraprox_options_free(NULL);
    spectraprox_matrix_free(NULL);
    spectraprox_solver_free(NULL);
    spectraprox_projector_free(NULL);
}

static void sizes(spectraprox_solver *solver) {
    const int code = SPECTRAPROX_ERROR_SIZE;
    spectraprox_matrix *matrix;
    spectraprox_solver *other;
    spectraprox_projector *projector;
    double out[4];
    FAILS(spectraprox_matrix_dense(&matrix, 0, m, 2), code, "dimension is 0");
    FAILS(spectraprox_matrix_dense(&matrix, -2, m, 2), code, "n is -2");
    FAILS(spectraprox_matrix_dense(&matrix, 2, m, 1), code, "leading dimension");
    FAILS(spectraprox_matrix_dense(&matrix, INT64_MAX, m, INT64_MAX), code, "dimension");
    FAILS(spectraprox_matrix_dense(&matrix, 1 << 30, m, 1 << 30), code, "overflows");
    FAILS(spectraprox_matrix_dense_complex(&matrix, 3, m, INT64_MAX), code, "overflows");
    FAILS(spectraprox_least_squares(&other, 2, INT64_MAX, INT64_MAX, m, 2, m, 0, 1, NULL), code,
          "overflows");
    FAILS(spectraprox_least_squares(&other, 2, 2, 0, m, 2, m, 0, 1, NULL), code, "0 measurement");
    FAILS(spectraprox_sdp(&other, 2, INT64_MAX, NULL, NULL, NULL, m, m, 1, NULL), code,
          "overflows");
    FAILS(spectraprox_projector_new(&projector, -1, NULL), code, "n is -1");
    FAILS(spectraprox_memory_estimate("sdp", 5, -7, 0, 0, NULL, out), code, "entries is -7");
    FAILS(spectraprox_warm_start(solver, 0, m, 2, NULL, 0), code, "columns");
    FAILS(spectraprox_get_dual(solver, out, 1, 4), code, "leading dimension");
    FAILS(spectraprox_get_dual(solver, out, INT64_MAX, INT64_MAX), code, "overflows");
    FAILS(spectraprox_get_dual(solver, out, 2, -4), code, "len is -4");
}

static void short_buffers(spectraprox_solver *solver) {
    double out[4] = {7, 7, 7, 7};
    FAILS(spectraprox_get_factor(solver, out, 2, 1), SPECTRAPROX_ERROR_BUFFER, "2 are needed");
    FAILS(spectraprox_get_dual(solver, out, 3, 4), SPECTRAPROX_ERROR_BUFFER, "5 are needed");
    FAILS(spectraprox_get_angles(solver, out, 1), SPECTRAPROX_ERROR_BUFFER, "2 are needed");
    CHECK(out[0] == 7 && out[1] == 7);
}

static void data(spectraprox_solver *solver) {
    spectraprox_matrix *matrix;
    spectraprox_solver *other;
    FAILS(spectraprox_matrix_dense(&matrix, 2, (double[]){1, 0, INFINITY, 1}, 2),
          SPECTRAPROX_ERROR_NON_FINITE, "row 1, column 2");
    FAILS(spectraprox_least_squares(&other, 2, 1, 1, m, 2, &(double){NAN}, 0, 1, NULL),
          SPECTRAPROX_ERROR_NON_FINITE, "right-hand side 1");
    FAILS(spectraprox_warm_start(solver, 1, (double[]){1, NAN}, 2, NULL, 0),
          SPECTRAPROX_ERROR_NON_FINITE, "factor");
    FAILS(spectraprox_matrix_dense(&matrix, 2, (double[]){1, 1, 0, 1}, 2),
          SPECTRAPROX_ERROR_ASYMMETRIC, "mirror");
    FAILS(spectraprox_get_labels(solver, (int[2]){0}, 2, NULL), SPECTRAPROX_ERROR_INPUT, "maxcut");
    CHECK(spectraprox_update_rhs(solver, 2, m) == SPECTRAPROX_ERROR_INPUT);
    OK(spectraprox_matrix_dense_complex(&matrix, 1, (double[]){1, 0}, 1));
    FAILS(spectraprox_robust_pca(&other, matrix, 1, NULL), SPECTRAPROX_ERROR_INPUT, "complex");
    spectraprox_matrix_free(matrix);
}

static void compressed_columns(void) {
    const int64_t starts[] = {0, 2, 4}, rows[] = {0, 1, 0, 1};
    spectraprox_matrix *matrix;
    spectraprox_solver *solver;
    FAILS(spectraprox_matrix_sparse(&matrix, 2, (int64_t[]){2, 3, 4}, rows, m),
          SPECTRAPROX_ERROR_INPUT, "begins with 2");
    FAILS(spectraprox_matrix_sparse(&matrix, 2, (int64_t[]){0, 3, 2}, rows, m),
          SPECTRAPROX_ERROR_INPUT, "never decrease");
    FAILS(spectraprox_matrix_sparse(&matrix, 2, (int64_t[]){0, 2, INT64_MAX}, rows, m),
          SPECTRAPROX_ERROR_SIZE, "overflows");
    FAILS(spectraprox_matrix_sparse(&matrix, 2, starts, (int64_t[]){0, 1, 0, 2}, m),
          SPECTRAPROX_ERROR_SIZE, "from 0 to 1");
    FAILS(spectraprox_matrix_sparse(&matrix, 2, (int64_t[]){1, 3, 5}, rows, m),
          SPECTRAPROX_ERROR_SIZE, "from 1 to 2");
    FAILS(spectraprox_matrix_sparse(&matrix, 2, starts, (int64_t[]){1, 0, 0, 1}, m),
          SPECTRAPROX_ERROR_INPUT, "sort");
    FAILS(spectraprox_matrix_sparse(&matrix, 2, starts, rows, (double[]){2, 1, -1, 2}),
          SPECTRAPROX_ERROR_ASYMMETRIC, "row 2, column 1");
    FAILS(spectraprox_matrix_sparse_complex(&matrix, 2, starts, rows,
                                            (double[]){2, 0, 0, 1, 0, 1, 2, 0}),
          SPECTRAPROX_ERROR_ASYMMETRIC, "mirror");
    FAILS(spectraprox_matrix_sparse(&matrix, 2, starts, rows, (double[]){2, NAN, 1, 2}),
          SPECTRAPROX_ERROR_NON_FINITE, "row 2, column 1");
    FAILS(spectraprox_sdp(&solver, 2, 0, starts, rows, (int64_t[]){1, 0}, m, NULL, 1, NULL),
          SPECTRAPROX_ERROR_INPUT, "F0 has entries in both triangles");
}

static void names_and_values(spectraprox_matrix *matrix, spectraprox_solver *solver) {
    const int code = SPECTRAPROX_ERROR_OPTION;
    spectraprox_options *options = options_with("rank", "auto");
    spectraprox_solver *other;
    FAILS(spectraprox_options_set(options, "tolerance", "1"), code, "choose from tol");
    FAILS(spectraprox_options_set(options, "tol", "small"), code, "a number");
    FAILS(spectraprox_options_set(options, "\xff", "1"), code, "not text");
    FAILS(spectraprox_options_set(options, "lambda", "1"), code, "spectraprox_set_lambda");
    FAILS(spectraprox_options_set_number(options, "tol", NAN), code, "NaN");
    FAILS(spectraprox_options_set_number(options, "rank", 1.5), code, "whole");
    FAILS(spectraprox_options_set_number(options, "method", 1), code, "primal-dual");
    FAILS(spectraprox_sparse_pca(&other, matrix, -1, 1, options), code, "lambda");
    FAILS(spectraprox_sparse_pca(&other, matrix, INFINITY, 1, options), code, "lambda");
    FAILS(spectraprox_sparse_pca(&other, matrix, 1, NAN, options), code, "trace");
    FAILS(spectraprox_least_squares(&other, 2, 2, 1, m, 2, m, 0, -1, options), code, "trace");
    FAILS(spectraprox_set_lambda(solver, NAN), code, "lambda");
    FAILS(spectraprox_set_trace(solver, -1), code, "trace");
    FAILS(spectraprox_get_number(solver, "value", &(double){0}), code, "objective");
    FAILS(spectraprox_get_integer(solver, "gap", &(int64_t){0}), code, "spectraprox_get_number");
    FAILS(spectraprox_memory_estimate("pca", 5, 5, 0, 0, NULL, &(double){0}), code, "sparse-pca");
    spectraprox_options_free(options);
}

/* A million rows would take terabytes. */
static void memory(void) {
    spectraprox_matrix *matrix;
    spectraprox_projector *projector;
    FAILS(spectraprox_matrix_dense(&matrix, 1000000, m, 1000000), SPECTRAPROX_ERROR_MEMORY, "TB");
    FAILS(spectraprox_projector_new(&projector, 1000000, NULL), SPECTRAPROX_ERROR_MEMORY, "memory");
}

void test_errors(void) {
    spectraprox_matrix *matrix = dense(2, m);
    spectraprox_solver *solver;
    double out[4];
    OK(spectraprox_sparse_pca(&solver, matrix, 0.25, 1, NULL));
    FAILS(spectraprox_get_number(solver, "gap", out), SPECTRAPROX_ERROR_NO_RESULT, "solve");
    FAILS(spectraprox_get_factor(solver, out, 2, 4), SPECTRAPROX_ERROR_NO_RESULT, "solve");
    FAILS(spectraprox_get_dual(solver, out, 2, 4), SPECTRAPROX_ERROR_NO_RESULT, "solve");
    expect_optimum(solver, -2.5);
    messages();
    pointers(matrix, solver);
    sizes(solver);
    short_buffers(solver);
    data(solver);
    compressed_columns();
    names_and_values(matrix, solver);
    memory();
    expect_optimum(solver, -2.5);
    spectraprox_solver_free(solver);
    spectraprox_matrix_free(matrix);
}
