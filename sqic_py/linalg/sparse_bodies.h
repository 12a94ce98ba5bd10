/* Products with many columns of a compressed matrix: column list[k] − offset, or k without a list. A column that
   is a dense vector, but for one entry at either end, goes by lanes. Included by kernels.h like block_bodies.h. */

#undef HAS_RUN
#define HAS_RUN(first, last) (last - first >= 7 && is_sorted && index[last - 1] - index[first + 1] == last - first - 2)

TARGET static void NAME(dot_listed)(int count, const int* list, int offset, const int* start, const int* index,
                                    const double* a, int is_sorted, const double* x, double* result) {
    for (Py_ssize_t c = 0; c < count; c++) {
        Py_ssize_t j = list ? list[c] - offset : c, k = start[j], last = start[j + 1] - 1;
        double even = 0, odd = 0;
        if (HAS_RUN(k, last)) {
            Lanes sum = SPREAD(0.0), other = SPREAD(0.0);
            double spilled[LANES];
            Py_ssize_t end = last + (index[last - 1] + 1 == index[last]);
            if (index[k] + 1 != index[k + 1]) odd = a[k] * x[index[k]], k++;
            const double* run = x + index[k];
            for (; k + 2 * LANES <= end; k += 2 * LANES, run += 2 * LANES) {
                sum = LANES_ADD(LOAD(a + k), LOAD(run), sum);
                other = LANES_ADD(LOAD(a + k + LANES), LOAD(run + LANES), other);
            }
            if (k + LANES <= end) sum = LANES_ADD(LOAD(a + k), LOAD(run), sum), k += LANES;
            STORE(spilled, PLUS(sum, other));
            for (int lane = 0; lane < LANES; lane++) even += spilled[lane];
        }
        for (; k < last; k += 2) even += a[k] * x[index[k]], odd += a[k + 1] * x[index[k + 1]];
        result[c] = k == last ? MULTIPLY_ADD(a[k], x[index[k]], even + odd) : even + odd;
    }
}

TARGET static void NAME(add_listed)(int count, const int* list, int offset, const int* start, const int* index,
                                    const double* a, int is_sorted, double sign, const double* factors, double* result) {
    for (Py_ssize_t c = 0; c < count; c++) {
        Py_ssize_t j = list ? list[c] - offset : c, k = start[j], last = start[j + 1] - 1;
        double factor = sign * factors[c];
        if (last - k >= 7 && factor == 0) continue;
        if (HAS_RUN(k, last)) {
            Py_ssize_t end = last + (index[last - 1] + 1 == index[last]);
            if (index[k] + 1 != index[k + 1]) result[index[k]] += factor * a[k], k++;
            for (double* run = result + index[k]; k + LANES <= end; k += LANES, run += LANES)
                STORE(run, LANES_ADD(SPREAD(factor), LOAD(a + k), LOAD(run)));
        }
        for (; k <= last; k++) result[index[k]] += factor * a[k];
    }
}
