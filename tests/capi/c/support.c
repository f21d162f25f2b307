#include "support.h"

#include <stdio.h>
#include <stdlib.h>

void check(int passed, const char *what, const char *file, int line) {
    if (passed) return;
    fprintf(stderr, "%s:%d: failed: %s\nlast error: %s\n", file, line, what,
            spectraprox_last_error());
    exit(EXIT_FAILURE);
}

void check_near(double value, double expected, double tolerance, const char *file, int line) {
    char what[100];
    snprintf(what, sizeof what, "%.12g is not within %g of %.12g", value, tolerance, expected);
    check(fabs(value - expected) <= tolerance, what, file, line);
}

double number(const spectraprox_solver *solver, const char *name) {
    double value;
    OK(spectraprox_get_number(solver, name, &value));
    return value;
}

int64_t integer(const spectraprox_solver *solver, const char *name) {
    int64_t value;
    OK(spectraprox_get_integer(solver, name, &value));
    return value;
}

int status_of_solve(spectraprox_solver *solver) {
    int status;
    OK(spectraprox_solve(solver, &status));
    CHECK(integer(solver, "status") == status);
    return status;
}

void expect_optimum(spectraprox_solver *solver, double optimum) {
    CHECK(status_of_solve(solver) == SPECTRAPROX_STATUS_OPTIMAL);
    NEAR(number(solver, "objective"), optimum, 1e-5 * fabs(optimum));
    NEAR(number(solver, "bound"), optimum, 1e-5 * fabs(optimum));
    CHECK(number(solver, "gap") <= 1e-6 && number(solver, "residual") <= 1e-6);
    CHECK(integer(solver, "proof") == SPECTRAPROX_PROOF_PROVED);
    CHECK(number(solver, "failure_probability") == 0);
}

spectraprox_options *options_with(const char *name, const char *value) {
    spectraprox_options *options;
    OK(spectraprox_options_new(&options));
    OK(spectraprox_options_set(options, name, value));
    return options;
}

spectraprox_matrix *dense(int64_t n, const double *values) {
    spectraprox_matrix *matrix;
    OK(spectraprox_matrix_dense(&matrix, n, values, n));
    return matrix;
}

void fill_spiked(int64_t n, int seed, double *values, int64_t ld) {
    for (int64_t j = 0; j < n; j++)
        for (int64_t i = 0; i < n; i++)
            values[i + j * ld] = (i < 10 && j < 10) + 0.3 * sin((double)((i + seed) * (j + seed)));
}

spectraprox_solver *spiked_pca(int64_t n, int seed, const spectraprox_options *options) {
    /* The gaps between columns stay unset, so that Valgrind sees any use of them. */
    const int64_t ld = n + 3;
    double *values = malloc(sizeof(double) * (size_t)(ld * (n - 1) + n));
    spectraprox_matrix *matrix;
    spectraprox_solver *solver;
    fill_spiked(n, seed, values, ld);
    OK(spectraprox_matrix_dense(&matrix, n, values, ld));
    free(values);
    OK(spectraprox_sparse_pca(&solver, matrix, 0.1, SPECTRAPROX_DEFAULT_TRACE, options));
    spectraprox_matrix_free(matrix);
    return solver;
}

double gram(const double *factor, int64_t ld, int64_t rank, int64_t i, int64_t j) {
    double sum = 0;
    for (int64_t k = 0; k < rank; k++) sum += factor[i + k * ld] * factor[j + k * ld];
    return sum;
}
