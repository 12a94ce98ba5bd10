/* Compares each kernel with a plain sum, without Python, so that it can run under an emulator. The data are small
   integers and the pivots powers of two, which makes every order of summation exact. */

#include <stddef.h>
#include <stdio.h>
#include <string.h>

typedef ptrdiff_t Py_ssize_t;
#include "kernels.h"

enum { MOST = 270, STRIDE = MOST + 1 };   /* past the block sizes, and odd to spoil the alignment */

static double A[MOST * STRIDE], C[2 * MOST * 2 * STRIDE], x[2 * MOST], y[2 * MOST], z[2 * MOST], expected[2 * MOST];
static int failures, checks;

#define CHECK(kernel, holds) \
    if (checks++, !(holds) && failures++ < 20) printf("%s is wrong for n = %d\n", kernel, n)
#define EACH(i, count) for (int i = 0; i < (count); i++)

static void fill(double* values, int count) {
    static unsigned state = 1;
    EACH(i, count) values[i] = (int)((state = state * 1664525u + 1013904223u) >> 29) - 4;
}

static int is_expected(const double* values, int count) {
    EACH(i, count) if (values[i] != expected[i]) return 0;
    return 1;
}

static void check_vectors(int n) {
    int index[MOST];
    double dot = 0, gathered = 0, most = 0, weighted = 0;
    EACH(i, n) {
        index[i] = 2 * i;
        dot += x[i] * y[i], gathered += x[i] * y[2 * i];
        most = fmax(most, fabs(x[i])), weighted = fmax(weighted, fabs(x[i] * y[i]));
    }
    CHECK("dot", picked_dot(n, x, y) == dot);
    CHECK("gathered_dot", picked_gathered_dot(n, x, index, y) == gathered);
    CHECK("norm", picked_norm(n, x) == most);
    CHECK("weighted_norm", picked_weighted_norm(n, x, y) == weighted);
    EACH(i, n + 1) expected[i] = y[i] + (i < n ? 3 * x[i] : 0);
    picked_axpy(n, 3, x, y);
    CHECK("axpy", is_expected(y, n + 1));
    EACH(i, n) expected[i] = 2 * x[i] + 3 * y[i], z[i] = 2 * y[i] - 3 * x[i];
    picked_rotate(n, 2, 3, x, y);
    CHECK("rotate", is_expected(x, n));
    EACH(i, n) CHECK("rotate", y[i] == z[i]);
}

/* (1 + e)(1 − e) = 1 − e², whose second part is lost in one double. */
static void check_precise_sums(int n) {
    const double e = 1.0 / (1 << 30);
    int index[MOST], start[2] = {0, n};
    double low[MOST] = {0}, terms[MOST] = {0};
    Sum sum = {-n, 0, 0}, gathered = {n, 0, 0};
    EACH(i, n) x[i] = 1 + e, y[i] = 1 - e, z[i] = -1, index[i] = i;
    picked_sum(&sum, n, 1, x, y);
    CHECK("sum", sum.high + sum.low == -n * e * e && sum.terms == n);
    picked_gathered_sum(&gathered, n, -1, x, index, y);
    CHECK("gathered_sum", gathered.high + gathered.low == n * e * e);
    picked_sum_columns(1, start, index, x, n % 2, 1, y, z, low, terms);
    EACH(i, n) CHECK("sum_columns", z[i] + low[i] == -e * e);
}

static void check_columns(int n, int columns) {
    EACH(j, columns) {
        expected[j] = 0;
        EACH(i, n) expected[j] += A[j * STRIDE + i] * x[i];
    }
    picked_dot_columns(n, columns, A, STRIDE, x, z);
    CHECK("dot_columns", is_expected(z, columns));
    memcpy(expected, x, sizeof x);
    EACH(j, columns) EACH(i, n) expected[i] -= A[j * STRIDE + i] * y[j];
    picked_subtract_columns(n, columns, A, STRIDE, y, x);
    CHECK("subtract_columns", is_expected(x, n + 1));
    EACH(i, n) {
        expected[i] = x[i], z[i] = 0;
        EACH(j, columns % 4) expected[i] -= A[j * STRIDE + i] * y[j];
        expected[i] /= 2;
    }
    picked_finish_column(n, columns % 4, A, STRIDE, y, 0.5, x, z);
    CHECK("finish_column", is_expected(x, n));
    EACH(i, n) CHECK("finish_column", z[i] == 2 * x[i] * x[i]);
}

/* One column, which is a run but for a gap after its first entry or before its last. */
static void check_listed(int n, int gaps) {
    int index[MOST], start[3] = {0, 0, n}, list[1] = {6};
    double dot = 0, found;
    memcpy(expected, y, sizeof y);
    EACH(k, n) {
        index[k] = k + (k > 0 && gaps & 1) + (k == n - 1 && gaps & 2);
        dot += A[k] * x[index[k]], expected[index[k]] -= A[k] * z[0];
    }
    picked_dot_listed(1, list, 5, start, index, A, 1, x, &found);
    CHECK("dot_listed", found == dot);
    picked_add_listed(1, list, 5, start, index, A, 1, -1, z, y);
    CHECK("add_listed", is_expected(y, n + 3));
}

static void check_outer_product(int n, int columns, int depth, int is_scattered) {
    int target[MOST];
    EACH(i, n) target[i] = is_scattered ? i + i / 5 : i;
    memset(C, 0, sizeof C);
    picked_subtract_outer(n, columns, depth, A, STRIDE, y, C, 2 * STRIDE, is_scattered ? target : NULL);
    EACH(j, columns) for (int i = j; i < n; i++) {
        double entry = 0;
        EACH(p, depth) entry -= A[p * STRIDE + i] * y[p] * A[p * STRIDE + j];
        CHECK("subtract_outer", C[target[j] * 2 * STRIDE + target[i]] == entry);
    }
}

static double panel_entry(int i, int j, int width, int is_unit) {
    return i == j && (is_unit || j >= width) ? 1 : i >= j && j < width ? A[j * STRIDE + i] : 0;
}

static void check_panels(int n, int width, int is_unit) {
    EACH(j, width) A[j * STRIDE + j] = j % 2 ? 2 : -4;
    fill(expected, n);
    EACH(i, n) {
        x[i] = y[i] = 0;
        EACH(j, n) {
            x[i] += panel_entry(i, j, width, is_unit) * expected[j];
            y[i] += panel_entry(j, i, width, is_unit) * expected[j];
        }
    }
    picked_forward_panel(n, width, A, STRIDE, is_unit, x);
    CHECK("forward_panel", is_expected(x, n));
    picked_backward_panel(n, width, A, STRIDE, is_unit, y);
    CHECK("backward_panel", is_expected(y, n));
}

static void refill(void) { fill(x, 2 * MOST), fill(y, 2 * MOST), fill(z, 2 * MOST); }

int main(void) {
    fill(A, MOST * STRIDE);
    for (int n = 1; n < MOST; n += n < 37 ? 1 : 113)
        EACH(variant, 4) {
            int part = variant < 2 ? n : (n + 1) / 2;
            refill(), check_vectors(n);
            check_precise_sums(n);
            refill(), check_columns(n, part);
            refill(), check_listed(n, variant);
            refill(), check_outer_product(n, part, variant ? 1 + n % 7 : 131, variant % 2);
            check_panels(n, part, variant % 2);
        }
    printf("%d checks, %d failures\n", checks, failures);
    return failures > 0;
}
