/* Filling a table whose columns are one signal in four units. */
#include "support.h"

enum { M = 80, N = 4, LD = 81 };

static double clean(double signal, int64_t j) {
    return (1 + 9.0 * (double)j) * signal + 100.0 * (double)j;
}

static double figure(const spectraprox_imputation *found, const char *name) {
    double value;
    OK(spectraprox_imputation_get_number(found, name, &value));
    return value;
}

static void expect_filled(const spectraprox_imputation *found, const double *given) {
    double filled[LD * N], residual, predicted, row[N] = {0.5, NAN, clean(0.5, 2), NAN};
    int64_t i, j, count;
    CHECK(figure(found, "status") == SPECTRAPROX_STATUS_OPTIMAL);
    CHECK(figure(found, "validation_error") < 0.3 * figure(found, "column_mean_error"));
    FAILS(spectraprox_imputation_get_filled(found, filled, LD, M * N), SPECTRAPROX_ERROR_BUFFER, "");
    OK(spectraprox_imputation_get_filled(found, filled, LD, LD * N));
    NEAR(filled[5 + LD], clean(sin(5), 1), 0.2);
    CHECK(filled[9 + 3 * LD] == given[9 + 3 * LD]);
    OK(spectraprox_imputation_get_outliers(found, &i, &j, &residual, 1, &count));
    CHECK(count == 1 && i == 9 && j == 3);
    NEAR(residual, 500, 2);
    i = 5, j = 1;
    OK(spectraprox_imputation_predict(found, 1, &i, &j, &predicted));
    CHECK(predicted == filled[5 + LD]);
    OK(spectraprox_imputation_fill_new_rows(found, 1, row, 1));
    NEAR(row[3], clean(0.5, 3), 0.5);
}

void test_imputation(void) {
    double values[LD * N], listed[M * N];
    int64_t rows[M * N], columns[M * N];
    spectraprox_imputation *found;
    const int choose = SPECTRAPROX_CHOOSE;
    for (int at = 0; at < LD * N; at++) values[at] = clean(sin(at % LD) + 0.01 * sin(at * at), at / LD);
    values[5 + LD] = NAN;
    values[9 + 3 * LD] += 500;
    FAILS(spectraprox_impute(&found, M, N, values, LD, -1, choose, choose, choose, 0, NULL),
          SPECTRAPROX_ERROR_OPTION, "positive");
    OK(spectraprox_impute(&found, M, N, values, LD, NAN, choose, choose, choose, 0, NULL));
    expect_filled(found, values);
    spectraprox_imputation_free(found);

    for (int at = 0; at < M * N; at++) {
        rows[at] = at % M, columns[at] = at / M, listed[at] = values[at % M + at / M * LD];
    }
    OK(spectraprox_impute_entries(&found, M, N, M * N, rows, columns, listed, 0.5, SPECTRAPROX_HUBER,
                                  0, 1, 7, NULL));
    CHECK(figure(found, "lambda") == 0.5 && figure(found, "loss") == SPECTRAPROX_HUBER);
    expect_filled(found, values);
    spectraprox_imputation_free(found);
}
