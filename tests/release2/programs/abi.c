/*
 * A program written against release 2's header. It calls every function that release 1 lacked, and
 * checks only what that header promises, on problems whose optima have a closed form.
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "spectraprox.h"

#define CHECK(condition) check(condition, #condition, __LINE__)
#define OK(call) CHECK((call) == SPECTRAPROX_OK)
#define NEAR(found, expected, error) CHECK(fabs((found) - (expected)) <= (error))
#define OPTIMUM(solver, expected) check(reaches(solver, expected), "optimum " #expected, __LINE__)

/* For lambda from 0.1 to 1.5, sparse PCA has the optimum 2 lambda - 3.5, on (1, 1, 0). */
static const double COVARIANCE[9] = {2, 1.5, 0.1, 1.5, 2, 0.1, 0.1, 0.1, 1};

/* z z' for z = (1, i). */
static const double PHASES[8] = {1, 0, 0, 1, 0, -1, 1, 0};

static void check(int holds, const char *what, int line) {
    if (holds) return;
    fprintf(stderr, "abi.c:%d: %s fails; last error: %s\n", line, what, spectraprox_last_error());
    exit(1);
}

static double number(const spectraprox_solver *solver, const char *name) {
    double value;
    OK(spectraprox_get_number(solver, name, &value));
    return value;
}

static int64_t integer(const spectraprox_solver *solver, const char *name) {
    int64_t value;
    OK(spectraprox_get_integer(solver, name, &value));
    return value;
}

static double figure(const spectraprox_components *components, int64_t index, const char *name) {
    double value;
    OK(spectraprox_components_get_number(components, index, name, &value));
    return value;
}

static int solve(spectraprox_solver *solver) {
    int status = -1;
    OK(spectraprox_solve(solver, &status));
    return status;
}

static int reaches(spectraprox_solver *solver, double optimum) {
    return solve(solver) == SPECTRAPROX_STATUS_OPTIMAL &&
           fabs(number(solver, "objective") / optimum - 1) <= 2e-5 &&
           fabs(number(solver, "bound") / optimum - 1) <= 2e-5;
}

static spectraprox_matrix *dense(int64_t n, const double *values) {
    spectraprox_matrix *matrix;
    OK(spectraprox_matrix_dense(&matrix, n, values, n));
    return matrix;
}

static void names_and_memory(void) {
    static const char *const models[] = {"nearest-correlation", "qubo", "pcp"};
    double small, large;
    CHECK(strcmp(spectraprox_status_name(SPECTRAPROX_STATUS_UNBOUNDED), "unbounded") == 0);
    for (int i = 0; i < 3; i++) {
        int64_t columns = i == 2 ? 50 : 0;
        OK(spectraprox_memory_estimate(models[i], 100, SPECTRAPROX_DENSE, columns, 0, NULL, &small));
        OK(spectraprox_memory_estimate(models[i], 2000, SPECTRAPROX_DENSE, columns, 0, NULL, &large));
        CHECK(0 < small && small < large);
    }
}

static void figures_and_interruption(void) {
    const double start[3] = {0.1, -0.2, 1};
    spectraprox_matrix *matrix = dense(3, COVARIANCE);
    spectraprox_options *options;
    spectraprox_solver *solver;
    OK(spectraprox_options_new(&options));
    OK(spectraprox_options_set(options, "screen", "false"));
    OK(spectraprox_sparse_pca(&solver, matrix, 0.25, 1, options));
    CHECK(integer(solver, "dual_is_complex") == 0);
    OK(spectraprox_warm_start(solver, 1, start, 3, NULL, 0));
    OK(spectraprox_interrupt(solver));
    CHECK(solve(solver) == SPECTRAPROX_STATUS_INTERRUPTED && number(solver, "bound") <= -3);
    CHECK(spectraprox_interrupt(NULL) == SPECTRAPROX_ERROR_POINTER);

    OPTIMUM(solver, -3);
    CHECK(number(solver, "kkt_error") <= 1e-6 && integer(solver, "limited_by_rounding") == 0);
    CHECK(number(solver, "trace_bound") == 0 && number(solver, "bound_slope") == 0);
    CHECK(integer(solver, "ray_rank") == 0 && integer(solver, "used_clarabel") == 0);
    CHECK(integer(solver, "row_sweeps") >= 0 && integer(solver, "newton_steps") >= 0);
    spectraprox_solver_free(solver);
    spectraprox_options_free(options);
    spectraprox_matrix_free(matrix);
}

static int go_on(void *context, int64_t iteration, int64_t rank, double seconds, double objective,
                 double bound, double gap, double residual) {
    (void)objective, (void)bound, (void)gap, (void)residual;
    CHECK(context == COVARIANCE && iteration >= 0 && rank >= 0 && seconds >= 0);
    return 0;
}

static void components_of_a_matrix(void) {
    spectraprox_matrix *matrix = dense(3, COVARIANCE);
    spectraprox_covariance *covariance;
    spectraprox_components *found;
    spectraprox_solver *solver;
    double loadings[3];
    /* The pair gives 2 lambda - 3.5, and the third variable lambda - 1. */
    OK(spectraprox_sparse_subspace(&solver, matrix, 0.25, 2, NULL));
    OPTIMUM(solver, -3.75);
    CHECK(spectraprox_set_trace(solver, 1) != SPECTRAPROX_OK);
    spectraprox_solver_free(solver);
    OK(spectraprox_covariance_of_matrix(&covariance, matrix));
    spectraprox_matrix_free(matrix);

    OK(spectraprox_find_components(&found, covariance, 1, NAN, NULL, 0, 0, NULL, go_on,
                                   (void *)COVARIANCE));
    CHECK(figure(found, 0, "count") == 1 && figure(found, 0, "path_points") == 0);
    CHECK(figure(found, 0, "status") == SPECTRAPROX_STATUS_OPTIMAL);
    CHECK(figure(found, 0, "nonzeros") == 2 && figure(found, 0, "working_set") == 0);
    CHECK(figure(found, 0, "gap") <= 1e-6 && figure(found, 0, "variance_bound") >= 3.5 - 1e-9);
    NEAR(figure(found, 0, "lambda"), 0.75, 1e-12);
    NEAR(figure(found, 0, "objective"), -2, 1e-5);
    NEAR(figure(found, 0, "bound"), -2, 1e-5);
    NEAR(figure(found, 0, "variance"), 3.5, 1e-3);
    NEAR(figure(found, 0, "refit_variance"), 3.5, 1e-9);
    OK(spectraprox_components_get_array(found, 0, "loadings", loadings, 3));
    NEAR(loadings[0] * loadings[1], 0.5, 1e-2);
    CHECK(loadings[2] == 0);
    CHECK(spectraprox_components_get_array(found, 0, "refit", loadings, 2) ==
          SPECTRAPROX_ERROR_BUFFER);
    spectraprox_components_free(found);

    OK(spectraprox_find_components(&found, covariance, 2, 0.25, NULL, 1, 0, NULL, NULL, NULL));
    CHECK(figure(found, 0, "count") == 2 && isnan(figure(found, 1, "variance_bound")));
    NEAR(figure(found, 0, "objective"), -3.75, 1e-4);
    spectraprox_components_free(found);
    spectraprox_covariance_free(covariance);
    spectraprox_components_free(NULL);
    spectraprox_covariance_free(NULL);
}

static void components_of_samples(void) {
    /* Four samples, with columns 5 apart. The covariance is 4/3 [4, 2; 2, 1] beside 4/3. */
    const double samples[15] = {12, 12, 8, 8, 99, 1, 1, -1, -1, 99, 1, -1, 1, -1, 99};
    const int64_t nonzeros[2] = {2, 1};
    spectraprox_covariance *covariance;
    spectraprox_components *found;
    double values[8];
    OK(spectraprox_covariance_of_samples(&covariance, 4, 3, samples, 5, 0));
    OK(spectraprox_find_components(&found, covariance, 2, NAN, nonzeros, 0, 2, NULL, NULL, NULL));
    spectraprox_covariance_free(covariance);
    CHECK(figure(found, 0, "count") == 2 && figure(found, 0, "path_points") == 2);
    NEAR(figure(found, 0, "refit_variance"), 20.0 / 3, 1e-9);
    NEAR(figure(found, 1, "refit_variance"), 4.0 / 3, 1e-9);
    OK(spectraprox_components_get_array(found, 0, "refit", values, 3));
    NEAR(values[0], 2 / sqrt(5), 1e-6);
    OK(spectraprox_components_get_array(found, 0, "scores", values, 4));
    NEAR(values[3], -sqrt(5), 1e-6);
    OK(spectraprox_components_get_array(found, 0, "means", values, 3));
    NEAR(values[0], 10, 1e-12);
    OK(spectraprox_components_get_array(found, 0, "scales", values, 3));
    CHECK(values[0] == 1);
    OK(spectraprox_components_get_array(found, 0, "path", values, 8));
    CHECK(values[1] == 1 && values[5] == 2 && values[7] >= values[6] - 1e-9);
    NEAR(values[2], 16.0 / 3, 1e-9);
    spectraprox_components_free(found);
}

/* All ones, but for the entry (5, 2) and its mirror image. Completion gets no diagonal. */
static void robust_pca_without_a_trace(void) {
    double cells[144], below[66];
    int64_t starts[13] = {0}, rows[66], stored = 0;
    for (int j = 0; j < 12; j++) {
        for (int i = 0; i < 12; i++) {
            cells[12 * j + i] = i + j == 7 && i * j == 10 ? 9 : 1;
            if (i > j) rows[stored] = i, below[stored++] = cells[12 * j + i];
        }
        starts[j + 1] = stored;
    }
    for (int listed = 0; listed < 2; listed++) {
        spectraprox_matrix *matrix;
        spectraprox_solver *solver;
        int64_t row, column, count;
        OK(listed ? spectraprox_matrix_sparse(&matrix, 12, starts, rows, below)
                  : spectraprox_matrix_dense(&matrix, 12, cells, 12));
        OK(listed ? spectraprox_robust_completion_untuned(&solver, matrix, NULL)
                  : spectraprox_robust_pca_untuned(&solver, matrix, NULL));
        OPTIMUM(solver, 16);
        NEAR(number(solver, "trace"), 12, 1e-2);
        OK(spectraprox_get_outliers(solver, matrix, NULL, NULL, 0, &count));
        CHECK(count == 1);
        OK(spectraprox_get_outliers(solver, matrix, &row, &column, 1, &count));
        CHECK(row == 5 && column == 2);
        spectraprox_solver_free(solver);
        spectraprox_matrix_free(matrix);
    }
}

/* An 8 x 12 table of ones, but for an outlier at (2, 5) and a gap at (0, 7). */
static void tables(void) {
    double cells[96], values[95], dual[96], factor[20], residual;
    int64_t rows[95], columns[95], stored = 0, row, column, count;
    for (int k = 0; k < 96; k++) {
        cells[k] = k == 8 * 5 + 2 ? 40 : k == 8 * 7 ? NAN : 1;
        if (k != 8 * 7) rows[stored] = k % 8, columns[stored] = k / 8, values[stored++] = cells[k];
    }
    for (int listed = 0; listed < 2; listed++) {
        spectraprox_solver *solver;
        OK(listed ? spectraprox_pcp_entries(&solver, 8, 12, 95, rows, columns, values, 0.3, NULL)
                  : spectraprox_pcp(&solver, 8, 12, cells, 8, SPECTRAPROX_DEFAULT_LAMBDA, NULL));
        OPTIMUM(solver, sqrt(96) + 39 * (listed ? 0.3 : 1 / sqrt(12 * 95.0 / 96)));
        CHECK(integer(solver, "n") == 20 && integer(solver, "rank") == 1);
        CHECK(integer(solver, "dual_rows") == (listed ? 95 : 8));
        CHECK(integer(solver, "dual_columns") == (listed ? 1 : 12));
        OK(spectraprox_get_factor(solver, factor, 20, 20));
        NEAR(factor[0] * factor[8 + 7], 1, 1e-2);
        OK(spectraprox_get_dual(solver, dual, 8, 96));
        NEAR(fabs(dual[listed ? 12 * 2 + 5 - 1 : 8 * 5 + 2]), 1, 1e-3);
        OK(spectraprox_get_table_outliers(solver, NULL, NULL, NULL, 0, &count));
        CHECK(count == 1);
        OK(spectraprox_get_table_outliers(solver, &row, &column, &residual, 1, &count));
        CHECK(row == 2 && column == 5);
        NEAR(residual, 39, 1e-2);
        spectraprox_solver_free(solver);
    }
}

static void complex_models(void) {
    const double units[8] = {0, 1, 0, 0, 0, 0, 0, 1}, real_units[4] = {1, 0, 0, 1};
    const double half[1] = {0.5}, energies[2] = {3, 1};
    spectraprox_matrix *matrix;
    spectraprox_solver *solver;
    double dual[8];
    /* At a trace of 2, the entry off the diagonal shrinks by lambda. */
    OK(spectraprox_matrix_dense_complex(&matrix, 2, PHASES, 2));
    OK(spectraprox_sparse_low_rank(&solver, matrix, 0.25, SPECTRAPROX_DEFAULT_TRACE, NULL));
    OPTIMUM(solver, 0.9375);
    CHECK(integer(solver, "dual_is_complex") == 1);
    OK(spectraprox_get_dual(solver, dual, 2, 8));
    NEAR(dual[3], 1, 1e-2);
    spectraprox_solver_free(solver);

    /* z' X z = 1/2 is <M, X> itself. */
    OK(spectraprox_constrained_complex(&solver, matrix, 1, 1, PHASES, 2, half, INFINITY,
                                       SPECTRAPROX_DEFAULT_TRACE, NULL));
    OPTIMUM(solver, -0.5);
    spectraprox_solver_free(solver);
    spectraprox_matrix_free(matrix);

    /* The measurements are the diagonal, so without a trace X is diag(b - lambda). */
    OK(spectraprox_least_squares_complex(&solver, 2, 2, 1, units, 2, energies, 0.5, 2, NULL));
    OPTIMUM(solver, 2);
    CHECK(integer(solver, "is_complex") == 1);
    spectraprox_solver_free(solver);
    OK(spectraprox_least_squares(&solver, 2, 2, 1, real_units, 2, energies, 0.5,
                                 SPECTRAPROX_DEFAULT_TRACE, NULL));
    OPTIMUM(solver, 1.75);
    NEAR(number(solver, "trace"), 3, 1e-2);
    spectraprox_solver_free(solver);
}

static void correlations_and_assignments(void) {
    const double too_high[4] = {1, 3, 3, 1}, too_low[4] = {1, -2, -2, 1};
    const double separate[9] = {-2, 0, 0, 0, 3, 0, 0, 0, -1};
    spectraprox_matrix *matrix = dense(2, too_high);
    spectraprox_solver *solver;
    OK(spectraprox_nearest_correlation(&solver, matrix, NULL));
    spectraprox_matrix_free(matrix);
    OPTIMUM(solver, 4);
    OK(spectraprox_update_dense(solver, too_low, 2));
    OPTIMUM(solver, 1);
    spectraprox_solver_free(solver);

    /* Each variable stands alone, so the relaxation is exact. */
    matrix = dense(3, separate);
    for (int maximize = 0; maximize < 2; maximize++) {
        int x[3];
        double value;
        OK(spectraprox_qubo(&solver, matrix, maximize, NULL));
        OPTIMUM(solver, maximize ? 3 : -3);
        OK(spectraprox_get_labels(solver, x, 3, &value));
        CHECK(integer(solver, "n") == 4 && value == (maximize ? 3 : -3));
        CHECK(x[0] == !maximize && x[1] == maximize && x[2] == !maximize);
        spectraprox_solver_free(solver);
    }
    spectraprox_matrix_free(matrix);
}

/* max 2 X12 - 5 X33 with X11 <= 1, X22 = 4 and X33 >= 3, counted from 1. */
static void inequalities(void) {
    const int64_t starts[5] = {1, 3, 4, 5, 6}, rows[5] = {1, 3, 1, 2, 3}, columns[5] = {2, 3, 1, 2, 3};
    const double values[5] = {1, -5, 1, 1, 1}, rhs[3] = {1, 4, 3}, expected[3] = {2, 0.5, -5};
    const int senses[3] = {SPECTRAPROX_AT_MOST, SPECTRAPROX_EQUAL, SPECTRAPROX_AT_LEAST};
    spectraprox_solver *solver;
    double dual[3];
    OK(spectraprox_sdp_inequalities(&solver, 3, 3, starts, rows, columns, values, rhs, senses,
                                    SPECTRAPROX_DEFAULT_TRACE, NULL));
    OPTIMUM(solver, -11);
    OK(spectraprox_get_dual(solver, dual, 0, 3));
    for (int i = 0; i < 3; i++) NEAR(dual[i], expected[i], 2e-2);
    spectraprox_solver_free(solver);
}

/* max a X12 + b X22 with X11 = `target`. */
static spectraprox_solver *without_a_trace(double a, double b, double target) {
    const int64_t starts[3] = {0, 2, 3}, rows[3] = {0, 1, 0}, columns[3] = {1, 1, 0};
    const double values[3] = {a / 2, b, 1};
    spectraprox_solver *solver;
    OK(spectraprox_sdp(&solver, 2, 1, starts, rows, columns, values, &target,
                       SPECTRAPROX_DEFAULT_TRACE, NULL));
    return solver;
}

static void programs_without_a_trace(void) {
    spectraprox_solver *solver = without_a_trace(4, -1, 1);
    OPTIMUM(solver, 4);
    CHECK(number(solver, "trace_bound") == 0 || number(solver, "trace_bound") >= 5);
    CHECK(number(solver, "bound_slope") >= 0);
    spectraprox_solver_free(solver);

    solver = without_a_trace(0, 1, 2);
    CHECK(solve(solver) == SPECTRAPROX_STATUS_UNBOUNDED);
    CHECK(integer(solver, "ray_rank") >= 1 && integer(solver, "ray_rank") < integer(solver, "rank"));
    spectraprox_solver_free(solver);

    solver = without_a_trace(0, 1, -2);
    CHECK(solve(solver) == SPECTRAPROX_STATUS_INFEASIBLE);
    spectraprox_solver_free(solver);
}

int main(void) {
    names_and_memory();
    figures_and_interruption();
    components_of_a_matrix();
    components_of_samples();
    robust_pca_without_a_trace();
    tables();
    complex_models();
    correlations_and_assignments();
    inequalities();
    programs_without_a_trace();
    puts("release 2's C program passed");
    return 0;
}
