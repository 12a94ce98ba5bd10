"""Finds variables and rows by index or by name, while they come and go."""

cimport cython
from libc.string cimport memmove

from collections.abc import Iterator, KeysView, ValuesView

import numpy as np

from sqic_py.qp.input.convert import selected_indices
from sqic_py.qp.input.labels import align_axes

from sqic_py.core.memory cimport require_indexable
from sqic_py.core.types cimport NONE, push

cdef tuple COLLECTIONS = (set, frozenset, dict, KeysView, ValuesView, Iterator)


cdef dict lookup_of(Axis axis):
    if axis.lookup is None:
        axis.lookup = {axis.names[serial_at(axis, k)]: serial_at(axis, k) for k in range(axis.count)}
    return axis.lookup


cdef Index position_of(Axis axis, Index serial) noexcept:
    cdef Index middle, low = 0, high = axis.count - 1
    while low < high:
        middle = low + (high - low) // 2
        if serial_at(axis, middle) < serial:
            low = middle + 1
        else:
            high = middle
    return low


cdef Py_ssize_t number_in(Axis axis, str name) except -2:
    """The k of a name such as xk, or NONE."""
    digits = name.removeprefix(axis.letter)
    is_numbered = digits.isdecimal() and len(digits) < 10 and name == f"{axis.letter}{int(digits)}"
    return int(digits) if is_numbered else NONE


cdef bint is_taken(Axis axis, str name) except -1:
    """Members without names are known by their numbers, as soon as another has a name."""
    if axis.names is not None:
        return name in lookup_of(axis)
    return 0 <= number_in(axis, name) < axis.count


cdef list positions_of(Axis axis, selection, str argument):
    if isinstance(selection, str) or type(selection) is int:
        return [position_of(axis, axis.find(selection, argument))]
    kind = getattr(getattr(selection, "dtype", None), "kind", None)
    if kind in ("O", "U"):
        selection = np.atleast_1d(selection).tolist()
    elif kind == "b" and hasattr(selection, "iloc"):
        parts = {argument: selection}
        align_axes(parts, {argument: None}, axis.present_names(), may_rename=True)
        selection = parts[argument]
    elif isinstance(selection, COLLECTIONS):
        selection = list(selection)
    if isinstance(selection, (list, tuple)):
        selection = [position_of(axis, axis.find(key, argument)) if isinstance(key, str) else key for key in selection]
    return selected_indices(selection, axis.count, argument, axis.noun).tolist()


@cython.final
cdef class Axis(Owner):
    def __cinit__(self, str noun, str letter, Index count, tuple names):
        self.noun, self.letter, self.count, self.issued = noun, letter, count, count
        self.names = None if names is None else list(names)

    cdef Index find(self, key, str argument) except -1:
        if isinstance(key, str):
            if self.knows(key):
                return self.lookup[key]
            reason = f"the {self.noun}s have no names" if self.names is None else f"no {self.noun} has that name"
            raise ValueError(f"{argument} holds {key!r}, but {reason}")
        if isinstance(key, bool) or not isinstance(key, (int, np.integer)):
            raise TypeError(f"{argument} holds {key!r}, which is neither an index nor a name")
        if not -self.count <= key < self.count:
            raise ValueError(f"{argument} holds the index {key}, but there are {self.count} {self.noun}s")
        cdef Index position = key
        return serial_at(self, position + self.count if position < 0 else position)

    cdef bint knows(self, name) except -1:
        return self.names is not None and name in lookup_of(self)

    cdef tuple present_names(self):
        if self.names is None or self.count == self.issued:
            return None if self.names is None else tuple(self.names)
        return tuple([self.names[self.serials.index[k]] for k in range(self.count)])

    cdef int give_names(self, names) except -1:
        cdef Index k
        self.names = [None] * self.issued
        for k in range(self.count):
            self.names[serial_at(self, k)] = names[k]
        return 0

    cdef list new_names(self, Index count, names, labels):
        cdef dict chosen = {}
        cdef Py_ssize_t number, untried = self.next_number
        require_indexable(4 * (<Py_ssize_t>self.issued + count))
        if names is not None:
            labels = names
            if len(labels) != count:
                raise ValueError(f"names has length {len(labels)}, but there are {count} new {self.noun}s")
        elif labels is None and self.names is None:
            return None
        for label in labels or (None,) * count:
            if names is not None and is_taken(self, label):
                raise ValueError(f"names holds {label!r}, which is already the name of a {self.noun}")
            number = self.count + len(chosen)
            while label is None or label in chosen or is_taken(self, label):
                label, number = f"{self.letter}{number}", max(number + 1, untried)
                untried = number
            chosen[label] = None
        return list(chosen)

    cdef int append(self, Index count, list names) except -1:
        cdef Index k
        if self.count != self.issued:
            self.reserve(&self.serials, count)
            for k in range(count):
                push(&self.serials, self.issued + k, 0)
        if names is not None:
            if self.names is None:
                self.give_names([f"{self.letter}{k}" for k in range(self.count)])
            lookup_of(self).update(zip(names, range(self.issued, self.issued + count)))
            self.names += names
            if names:
                self.next_number = max(self.next_number, number_in(self, names[count - 1]) + 1)
        self.count, self.issued = self.count + count, self.issued + count
        return 0

    cdef int remove(self, selection, str argument) except -1:
        cdef list positions = positions_of(self, selection, argument)
        cdef Index k, position, end, removed = len(positions)
        if removed and self.count == self.issued:
            self.reserve(&self.serials, self.count)
            for k in range(self.count):
                push(&self.serials, k, 0)
        cdef Index* serial = self.serials.index
        for k in range(removed):
            position, end = positions[k], positions[k + 1] if k + 1 < removed else self.count
            if self.lookup is not None:
                del self.lookup[self.names[serial[position]]]
            memmove(serial + position - k, serial + position + 1, (end - position - 1) * sizeof(Index))
        self.count, self.serials.count = self.count - removed, self.serials.count - removed
        return 0

    cdef Placement placement(self, Owner owner) except *:
        cdef Index k
        cdef Index* place = <Index*>owner.resize(NULL, self.issued, sizeof(Index))
        for k in range(self.issued):
            place[k] = NONE
        for k in range(self.count):
            place[serial_at(self, k)] = k
        return Placement(place, self.issued, self.count)

    cdef int renumber(self) except -1:
        if self.names is not None and self.count != self.issued:
            self.names, self.lookup = list(self.present_names()), None
        self.issued, self.serials.count = self.count, 0
        return 0
