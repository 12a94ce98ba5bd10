cdef struct Box:
    const double* lower
    const double* upper

cdef struct Stationarity:
    double user, scaled, user_size, scaled_size


# What `complementarity` and `stationarity` compute.
cdef double largest_gap(Py_ssize_t size, const double* z, const double* values, Box box, double reach) noexcept
cdef Stationarity measure_stationarity(Py_ssize_t size, const double* reduced, const double* gradient,
                                       const double* point, Box box, const double* unit, double user_floor,
                                       double scaled_floor) noexcept
