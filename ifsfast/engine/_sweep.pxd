cimport cython
from libc.stdint cimport uint64_t

cimport ifsfast._native as c
from ifsfast._core cimport NativeModel


cdef class Engine:
    cdef c.ifs_engine engine
    cdef public object on_poll  # gets the share done of the current sweep, every 20 ms
    cdef object raised          # what on_poll or a signal handler raised

    cdef int check(self, NativeModel model=*) except -1
    cdef Support adopt(self, const c.ifs_support *support)
    cdef Support copy(self, const c.ifs_net *net, const uint64_t *keys, const double *weights,
                      size_t n)


@cython.no_gc_clear
cdef class Support:
    cdef c.ifs_support support
    cdef Engine engine  # whose account the memory is on; None once it is given away
