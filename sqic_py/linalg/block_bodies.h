/* Kernels on dense blocks, stored by columns. Included by kernels.h once for each instruction set, which
   supplies the type Lanes of LANES doubles, with LOAD, STORE, SPREAD, PLUS, MINUS, TIMES and
   LANES_ADD(a, b, c) = a·b + c. */

/* Twelve accumulators, three rows of lanes and one factor fill sixteen registers. */
TARGET static ALWAYS_INLINE void NAME(subtract_tile)(const int vectors, int depth, const double* A, Py_ssize_t stride,
                                                     const double* packed, int row, int skipped, int columns,
                                                     double* const* column, const int* target) {
    Lanes sum[3][4], a[3];
    double spilled[LANES];
    for (int v = 0; v < vectors; v++)
        for (int j = 0; j < 4; j++) sum[v][j] = SPREAD(0.0);
    A += row;
    for (int p = 0; p < depth; p++, A += stride, packed += 4) {
        for (int v = 0; v < vectors; v++) a[v] = LOAD(A + v * LANES);
        for (int j = 0; j < 4; j++) {
            Lanes factor = SPREAD(packed[j]);
            for (int v = 0; v < vectors; v++) sum[v][j] = LANES_ADD(a[v], factor, sum[v][j]);
        }
    }
    for (int v = 0; v < vectors; v++, row += LANES) {
        int first = target ? target[row] : row;
        int is_run = !skipped && (!target || target[row + LANES - 1] == first + LANES - 1);
        for (int j = 0; j < 4; j++) {
            if (j >= columns) break;
            if (is_run) {
                STORE(column[j] + first, MINUS(LOAD(column[j] + first), sum[v][j]));
                continue;
            }
            STORE(spilled, sum[v][j]);
            for (int i = skipped; i < LANES; i++) column[j][target ? target[row + i] : row + i] -= spilled[i];
        }
    }
}

/* Rows first..end of up to four columns. The last lanes reach back over rows that are done. */
TARGET static ALWAYS_INLINE void NAME(subtract_strip)(int first, int end, int depth, const double* A, Py_ssize_t stride,
                                                      const double* packed, int columns, double* const* column,
                                                      const int* target) {
    int i = first;
    for (; i + 3 * LANES <= end; i += 3 * LANES)
        NAME(subtract_tile)(3, depth, A, stride, packed, i, 0, columns, column, target);
    if (i + 2 * LANES <= end) {
        NAME(subtract_tile)(2, depth, A, stride, packed, i, 0, columns, column, target);
        i += 2 * LANES;
    }
    for (; i < end && end >= LANES; i += LANES) {
        int skipped = i + LANES > end ? i + LANES - end : 0;
        NAME(subtract_tile)(1, depth, A, stride, packed, i - skipped, skipped, columns, column, target);
    }
    for (; i < end; i++)
        for (int j = 0; j < columns; j++)
            for (int p = 0; p < depth; p++) column[j][target ? target[i] : i] -= A[p * stride + i] * packed[4 * p + j];
}

TARGET static void NAME(subtract_outer)(int rows, int columns, int depth, const double* A, Py_ssize_t stride,
                                        const double* d, double* C, Py_ssize_t stride_c, const int* target) {
    enum { DEPTH = 128, ROWS = 240 };   /* a block of A that stays in the second-level cache */
    double packed[4 * DEPTH];
    double* column[4];
    for (int done = 0; done < depth; done += DEPTH, A += DEPTH * stride, d += DEPTH) {
        int part = depth - done < DEPTH ? depth - done : DEPTH;
        for (int first = 0; first < rows; first += ROWS) {
            int end = first + ROWS < rows ? first + ROWS : rows;
            for (int j = 0; j < columns && j < end; j += 4) {
                int count = columns - j < 4 ? columns - j : 4;
                for (int k = 0; k < count; k++) column[k] = C + (target ? target[j + k] : j + k) * stride_c;
                if (j + 4 <= rows)
                    for (int p = 0; p < part; p++)
                        for (int k = 0; k < 4; k += LANES)
                            STORE(packed + 4 * p + k, TIMES(LOAD(A + p * stride + j + k), SPREAD(d[p])));
                else
                    for (int p = 0; p < part; p++)
                        for (int k = 0; k < 4; k++) packed[4 * p + k] = k < count ? A[p * stride + j + k] * d[p] : 0;
                NAME(subtract_strip)(j > first ? j : first, end, part, A, stride, packed, count, column, target);
            }
        }
    }
}

TARGET static ALWAYS_INLINE void NAME(finish_after)(const int count, int n, const double* __restrict earlier,
                                                    Py_ssize_t stride, const double* __restrict factor, double inverse,
                                                    double* __restrict column, double* __restrict terms) {
    for (Py_ssize_t i = 0; i < n; i++) {
        double value = column[i];
        for (int k = 0; k < count; k++) value = MULTIPLY_ADD(-factor[k], earlier[k * stride + i], value);
        column[i] = value * inverse;
        terms[i] += fabs(value * column[i]);
    }
}

TARGET static void NAME(finish_column)(int n, int count, const double* earlier, Py_ssize_t stride, const double* factor,
                                       double inverse, double* column, double* terms) {
    switch (count) {
        case 0: NAME(finish_after)(0, n, earlier, stride, factor, inverse, column, terms); break;
        case 1: NAME(finish_after)(1, n, earlier, stride, factor, inverse, column, terms); break;
        case 2: NAME(finish_after)(2, n, earlier, stride, factor, inverse, column, terms); break;
        default: NAME(finish_after)(3, n, earlier, stride, factor, inverse, column, terms);
    }
}

/* x loses a·p + b·q + c·r + d·s, for four consecutive columns from p on. */
TARGET static ALWAYS_INLINE void NAME(subtract_four)(Py_ssize_t n, const double* p, Py_ssize_t stride, double a, double b,
                                                     double c, double d, double* x) {
    const double *q = p + stride, *r = q + stride, *s = r + stride;
    Py_ssize_t i = 0;
    for (; i + LANES <= n; i += LANES)
        STORE(x + i, MINUS(LOAD(x + i), PLUS(LANES_ADD(SPREAD(a), LOAD(p + i), TIMES(SPREAD(b), LOAD(q + i))),
                                             LANES_ADD(SPREAD(c), LOAD(r + i), TIMES(SPREAD(d), LOAD(s + i))))));
    for (; i < n; i++) x[i] -= MULTIPLY_ADD(a, p[i], b * q[i]) + MULTIPLY_ADD(c, r[i], d * s[i]);
}

TARGET static ALWAYS_INLINE void NAME(dot_four)(Py_ssize_t n, const double* column, Py_ssize_t stride, const double* x,
                                                double* total) {
    Lanes sum[4];
    double spilled[LANES];
    Py_ssize_t i = n;
    for (int k = 0; k < 4; k++) sum[k] = SPREAD(0.0);
    /* Backwards, because a substitution has only just found the first entries of x. */
    for (; i >= LANES; i -= LANES)
        for (int k = 0; k < 4; k++)
            sum[k] = LANES_ADD(LOAD(column + k * stride + i - LANES), LOAD(x + i - LANES), sum[k]);
    for (int k = 0; k < 4; k++) {
        STORE(spilled, sum[k]);
        total[k] = spilled[0];
        for (int lane = 1; lane < LANES; lane++) total[k] += spilled[lane];
    }
    while (i--)
        for (int k = 0; k < 4; k++) total[k] = MULTIPLY_ADD(column[k * stride + i], x[i], total[k]);
}

TARGET static void NAME(subtract_columns)(int rows, int columns, const double* A, Py_ssize_t stride, const double* f,
                                          double* x) {
    Py_ssize_t j = 0;
    for (; j + 4 <= columns; j += 4)
        NAME(subtract_four)(rows, A + j * stride, stride, f[j], f[j + 1], f[j + 2], f[j + 3], x);
    for (; j < columns; j++) NAME(axpy)(rows, -f[j], A + j * stride, x);
}

TARGET static void NAME(dot_columns)(int rows, int columns, const double* A, Py_ssize_t stride, const double* x,
                                     double* result) {
    Py_ssize_t j = 0;
    for (; j + 4 <= columns; j += 4) NAME(dot_four)(rows, A + j * stride, stride, x, result + j);
    for (; j < columns; j++) result[j] = NAME(dot)(rows, A + j * stride, x);
}

TARGET static void NAME(forward_panel)(int height, int width, const double* L, Py_ssize_t stride, int is_unit,
                                       double* x) {
    Py_ssize_t j = 0;
    for (; j + 4 <= width; j += 4) {
        const double* column = L + j * stride + j;
        double v[4] = {x[j], x[j + 1], x[j + 2], x[j + 3]};
        if (v[0] == 0 && v[1] == 0 && v[2] == 0 && v[3] == 0) continue;
        for (int k = 0; k < 4; k++) {
            if (!is_unit) v[k] /= column[k * stride + k];
            for (int e = k + 1; e < 4; e++) v[e] = MULTIPLY_ADD(-v[k], column[k * stride + e], v[e]);
            x[j + k] = v[k];
        }
        NAME(subtract_four)(height - j - 4, column + 4, stride, v[0], v[1], v[2], v[3], x + j + 4);
    }
    for (; j < width; j++) {
        if (!is_unit) x[j] /= L[j * stride + j];
        NAME(axpy)((int)(height - j - 1), -x[j], L + j * stride + j + 1, x + j + 1);
    }
}

TARGET static void NAME(backward_panel)(int height, int width, const double* L, Py_ssize_t stride, int is_unit,
                                        double* x) {
    Py_ssize_t j = width;
    for (; j % 4; j--) {
        x[j - 1] -= NAME(dot)((int)(height - j), L + (j - 1) * stride + j, x + j);
        if (!is_unit) x[j - 1] /= L[(j - 1) * (stride + 1)];
    }
    for (j -= 4; j >= 0; j -= 4) {
        const double* column = L + j * stride + j;
        double total[4];
        NAME(dot_four)(height - j - 4, column + 4, stride, x + j + 4, total);
        for (int k = 3; k >= 0; k--) {
            x[j + k] = is_unit ? x[j + k] - total[k] : (x[j + k] - total[k]) / column[k * stride + k];
            for (int e = 0; e < k; e++) total[e] = MULTIPLY_ADD(column[e * stride + k], x[j + k], total[e]);
        }
    }
}
