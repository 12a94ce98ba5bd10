"""What a reader collects: growing arrays, names, variables and the entries of matrices."""

cimport cython
from cpython.bytearray cimport PyByteArray_AS_STRING, PyByteArray_Resize
from cpython.ref cimport Py_INCREF
from cpython.tuple cimport PyTuple_New, PyTuple_SET_ITEM
from libc.math cimport NAN
from libc.stdlib cimport calloc, free
from libc.string cimport memcmp, memcpy

import os

import numpy as np

from sqic_py.core.memory cimport require_indexable
from sqic_py.core.types cimport NONE

__all__ = ["Buffer", "Entries", "Names", "Variables"]

cdef enum:
    # Allocators map a block this large by itself. It then grows without a copy, costs only the pages that are
    # written, and goes back to the system when it is freed.
    MAPPED_BYTES = 1 << 25
    # Each copy of a smaller block leaves a hole in the heap.
    MOST_COPIED_BYTES = 1 << 12
    # A process has only so many mappings, so a problem's short arrays do not keep theirs.
    LEAST_KEPT_BYTES = 1 << 14
    FIRST_SLOTS = 64
    LONGEST_STEP = 127   # of lines, in one Flag


@cython.final
cdef class Buffer:
    def __cinit__(self):
        self.storage = bytearray()

    cdef int reserve(self, Py_ssize_t size) except -1:
        cdef Py_ssize_t capacity = 2 * size + 64
        if capacity > MOST_COPIED_BYTES:
            capacity = max(capacity, <Py_ssize_t>MAPPED_BYTES)
        PyByteArray_Resize(self.storage, capacity)
        self.data, self.capacity = PyByteArray_AS_STRING(self.storage), capacity
        return 0

    def take(self, dtype):
        storage, self.storage = self.storage, bytearray()
        used, self.data, self.used, self.capacity = self.used, NULL, 0, 0
        PyByteArray_Resize(storage, used)
        return np.frombuffer(storage if used >= LEAST_KEPT_BYTES else storage.copy(), dtype)


cdef int shorten(Buffer buffer, Py_ssize_t size) except -1:
    buffer.used -= size
    # A bytearray gives memory back only when it falls below half of its size.
    if 2 * (buffer.used + 1) < buffer.capacity:
        PyByteArray_Resize(buffer.storage, buffer.used)
        buffer.data, buffer.capacity = PyByteArray_AS_STRING(buffer.storage), buffer.used
    return 0


cdef inline uint64_t mixed(uint64_t h) noexcept:
    h = (h ^ (h >> 32)) * 0x9E3779B97F4A7C15ULL
    return (h ^ (h >> 29)) * 0xBF58476D1CE4E5B9ULL


cdef inline uint32_t hash_of(Span name, uint64_t seed) noexcept:
    cdef uint64_t word, h = seed + <uint64_t>name.length
    cdef Py_ssize_t k = 0
    while k + 8 <= name.length:
        memcpy(&word, name.start + k, 8)
        h, k = mixed(h ^ word), k + 8
    word = 0
    while k < name.length:
        word, k = word << 8 | <unsigned char>name.start[k], k + 1
    return <uint32_t>(mixed(h ^ word) >> 32)


cdef inline bint is_called(Names names, Index k, Span name) noexcept:
    cdef Span known = names.span(k)
    # Neighbours mostly differ in their last byte.
    if known.length != name.length or name.length and known.start[name.length - 1] != name.start[name.length - 1]:
        return False
    return memcmp(known.start, name.start, name.length) == 0


cdef inline Slot* slot_of(Names names, Span name, uint32_t hash) noexcept:
    """The name's own, or the empty one where it belongs."""
    cdef size_t place = hash & names.mask
    while names.slots[place].number:
        if names.slots[place].hash == hash and is_called(names, names.slots[place].number - 1, name):
            break
        place = (place + 1) & names.mask
    return names.slots + place


cdef int spread(Names names, size_t size) except -1:
    cdef Slot* slots = <Slot*>calloc(size, sizeof(Slot))
    cdef size_t k, place
    if slots == NULL:
        raise MemoryError("could not allocate the table of names")
    for k in range(names.mask + 1 if names.slots else 0):
        if names.slots[k].number:
            place = names.slots[k].hash & (size - 1)
            while slots[place].number:
                place = (place + 1) & (size - 1)
            slots[place] = names.slots[k]
    free(names.slots)
    names.slots, names.mask = slots, size - 1
    return 0


cdef int drop_slots(Names names) except -1:
    free(names.slots)
    names.slots = NULL
    return spread(names, FIRST_SLOTS)


cdef int clear(Names names) except -1:
    names.count = names.latest = 0
    return drop_slots(names)


@cython.final
cdef class Names:
    def __cinit__(self):
        self.text, self.ends = Buffer(), Buffer()
        # Nobody can then write a file whose names all collide. The numbering does not depend on it.
        self.seed = int.from_bytes(os.urandom(8))
        clear(self)

    def __dealloc__(self):
        free(self.slots)

    cdef Span span(self, Index k) noexcept:
        cdef const Py_ssize_t* ends = <Py_ssize_t*>self.ends.data
        cdef Py_ssize_t start = ends[k - 1] if k else 0
        return Span(self.text.data + start, ends[k] - start)

    cdef Index find(self, Span name) noexcept:
        # Files tend to repeat a name, or to list names in order. Either saves a miss of the cache.
        cdef Index k
        for k in range(self.latest, min(self.latest + 2, self.count)):
            if is_called(self, k, name):
                break
        else:
            k = slot_of(self, name, hash_of(name, self.seed)).number - 1
        if k != NONE:
            self.latest = k
        return k

    cdef Index add(self, Span name) except -1:
        cdef Index known = self.find(name)
        if known != NONE:
            return known
        require_indexable(<Py_ssize_t>self.count + 2)
        if 4 * <size_t>self.count >= 3 * self.mask:
            spread(self, 2 * (self.mask + 1))
        memcpy(extend(self.text, name.length), name.start, name.length)
        (<Py_ssize_t*>extend(self.ends, sizeof(Py_ssize_t)))[0] = self.text.used
        cdef uint32_t hash = hash_of(name, self.seed)
        self.latest, self.count = self.count, self.count + 1
        slot_of(self, name, hash)[0] = Slot(hash, self.count)
        return self.latest

    def __len__(self):
        return self.count

    def number_of(self, str name):
        cdef bytes encoded = name.encode()
        cdef Index k = self.find(Span(encoded, len(encoded)))
        return None if k == NONE else k

    def __contains__(self, name):
        return self.number_of(name) is not None

    def name(self, Index k):
        if not 0 <= k < self.count:
            raise IndexError(f"there are only {self.count} names")
        return decoded(self.span(k))

    def end_searches(self):
        """Frees the hash table. From here on a name can be had only by its number."""
        drop_slots(self)

    def take(self, bytes is_wanted=None):
        """From the last to the first, so that the table shrinks as the strings come to be."""
        cdef Index k, count = self.count
        cdef Span span
        if is_wanted is not None and len(is_wanted) != count:
            raise ValueError(f"there are {count} names, but {len(is_wanted)} marks")
        cdef Py_ssize_t place = count if is_wanted is None else count - is_wanted.count(0)
        clear(self)
        names = PyTuple_New(place)  # A list on the way would add an eighth to the memory.
        for k in reversed(range(count)):
            span = self.span(k)
            if is_wanted is None or is_wanted[k]:
                name, place = decoded(span), place - 1
                Py_INCREF(name)
                PyTuple_SET_ITEM(names, place, name)
            shorten(self.text, span.length)
            shorten(self.ends, sizeof(Py_ssize_t))
        self.text, self.ends = Buffer(), Buffer()
        return names


@cython.final
cdef class Variables:
    def __cinit__(self):
        self.names, self.lower, self.upper, self.codes = Names(), Buffer(), Buffer(), Buffer()

    cdef Index add(self, Span name) except -1:
        cdef Index j = self.names.add(name)
        if j == self.codes.used:
            append_real(self.lower, NAN)
            append_real(self.upper, NAN)
            append_flag(self.codes, 0)
        return j


@cython.final
cdef class Entries:
    def __cinit__(self):
        self.rows, self.columns, self.values, self.line_steps = Buffer(), Buffer(), Buffer(), Buffer()

    cdef int add(self, Index row, Index column, double value) except -1:
        append_index(self.rows, row)
        append_index(self.columns, column)
        return append_real(self.values, value)

    cdef int mark_line(self, Py_ssize_t line) except -1:
        while line - self.last_line >= LONGEST_STEP:
            append_flag(self.line_steps, LONGEST_STEP)
            self.last_line += LONGEST_STEP
        append_flag(self.line_steps, <Flag>(line - self.last_line))
        self.last_line = line
        return 0

    def __len__(self):
        return self.values.used // sizeof(double)

    def line_of(self, Py_ssize_t entry):
        cdef Py_ssize_t k, line = 0
        for k in range(self.line_steps.used):
            line += flags(self.line_steps)[k]
            if flags(self.line_steps)[k] != LONGEST_STEP:
                if entry == 0:
                    break
                entry -= 1
        return line

    def take(self):
        return self.rows.take(np.intc), self.columns.take(np.intc), self.values.take(np.float64)
