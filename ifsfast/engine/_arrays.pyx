"""Supports to and from the dense arrays that an FFT works on."""

cimport ifsfast._native as c
from libc.math cimport fabs
from libc.stdint cimport int64_t, uint64_t

from ifsfast._core cimport Net
from ifsfast.engine._sweep cimport Engine, Support

import numpy as np


def extent(Support support not None):
    cdef const c.ifs_net *net = &support.support.net
    cdef const uint64_t *keys = support.support.atoms.keys
    cdef size_t n = support.support.atoms.size, i
    cdef int64_t least, most, index
    cdef int k
    corner, shape = [], []
    for k in range(net.box.dim):
        least, most = c.ifs_net_index(net, keys[0], k), c.ifs_net_index(net, keys[n - 1], k)
        for i in range(n if k else 0):  # the first axis is sorted
            index = c.ifs_net_index(net, keys[i], k)
            least, most = min(least, index), max(most, index)
        corner.append(least)
        shape.append(most - least + 1)
    return tuple(corner), tuple(shape)


def to_array(Support support not None, corner, shape, bint ones):
    result = np.zeros(shape)
    cdef double[::1] flat = result.reshape(-1)
    cdef const c.ifs_atoms *atoms = &support.support.atoms
    cdef int dim = support.support.net.box.dim, k
    cdef int64_t first[c.IFS_MAX_DIM]
    cdef int64_t counts[c.IFS_MAX_DIM]
    cdef int64_t at
    cdef double scale = 1 / support.support.mass
    cdef size_t i
    for k in range(dim):
        first[k], counts[k] = corner[k], shape[k]
    with nogil:
        for i in range(atoms.size):
            at = 0
            for k in range(dim):
                at *= counts[k]
                at += c.ifs_net_index(&support.support.net, atoms.keys[i], k) - first[k]
            flat[at] = 1 if ones else atoms.weights[i] * scale
    return result


def from_array(Engine engine not None, Net net not None, array, double floor):
    cdef const double[::1] flat = np.ascontiguousarray(array).reshape(-1)
    cdef Support made = engine.empty(net, np.count_nonzero(array > floor))
    cdef c.ifs_atoms *atoms = &made.support.atoms
    cdef int last = net.net.box.dim - 1, k
    cdef int64_t width = net.net.shape[last], row, column, rest
    cdef uint64_t key
    cdef size_t n = 0
    cdef double value, cut = 0
    with nogil:
        for row in range(flat.shape[0] // width):
            key, rest = 0, row
            for k in range(last - 1, -1, -1):
                key |= <uint64_t>(rest % net.net.shape[k]) << net.net.shift[k]
                rest //= net.net.shape[k]
            for column in range(width):
                value = flat[row * width + column]
                atoms.keys[n], atoms.weights[n] = key + column, value
                n += value > floor
                cut += 0 if value > floor else fabs(value)
        atoms.size, made.support.mass = n, c.ifs_sum(atoms.weights, n)
    return made, cut
