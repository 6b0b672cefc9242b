"""LDLᵀ of the Schur complement within its envelope.

Tile row J holds the tile columns first[J] to J, and entry (j, i) sits at row_start[J] + TILE i + j % TILE. Stationary
storage gives a band, cars that only charge a dense triangle, and a mix a few long rows among short ones.
The `sections` are those of `Ordering`: two halves that are factorised apart, each followed by a copy of their joint.
"""

import numpy as np

from cpython.exc cimport PyErr_CheckSignals

from battpower._ext.lanes cimport LANES, lanes, prefetch, splat, total
from battpower._ext.team cimport SEATS, Task, share

from factor cimport TILE, parts

cdef enum:
    STRIPS = TILE // LANES
    STACK = 3  # tile rows that are updated together
    GROUP = 4 * STACK  # the most tile rows that share one pass over the rows before them
    SPAN = 16  # tiles
    LEAD = 512  # values by which a solve prefetches
    WORTH_THREADS = 16  # tiles in a row
    A_WHILE = 8000000  # products of tiles, twice over

cdef struct Sweep:
    Py_ssize_t done[2]  # per half: the first tile row that is not finished
    int threads  # for each half

cdef struct Panel:
    Py_ssize_t begin, end, group  # its tile rows, and how many make a group


cdef class Envelope:
    cdef const int[::1] first
    cdef const Py_ssize_t[::1] row_start, sections
    cdef bint halved
    cdef Py_ssize_t widest
    cdef double[::1] values, pivots

    def __init__(self, tiling, values):
        self.first, self.row_start, self.values = tiling.first, tiling.row_start, values
        self.sections = tiling.ordering.sections
        self.halved = self.sections[2] < self.sections[3]
        self.widest = (np.arange(tiling.tiles) - tiling.first).max(initial=0)
        self.pivots = np.empty(TILE * tiling.tiles)

    def factorize(self, int threads):
        """Factorises in place and returns D. It does not pivot, so a zero in D leaves NaN after it."""
        cdef const Py_ssize_t[::1] section = self.sections
        cdef bint apart = self.halved and (threads == 2 or self.widest < WORTH_THREADS * threads)
        cdef Sweep job = Sweep([section[0], section[2]], 1 if apart else min(threads, <int>SEATS))
        while job.done[0] < section[1] or job.done[1] < section[3]:
            with nogil:
                share(<Task>self.sweep, <void*>self, &job, 2, threads if apart else 1)
            PyErr_CheckSignals()
        if section[1] < section[2]:
            with nogil:
                self.finish_joint(section[1], section[2], section[3], threads)
        return np.asarray(self.pivots)

    def solve(self, double[::1] x, int threads):
        """Solves in place. The joint's twin brings its share of the right-hand side, and gets the solution too."""
        cdef const Py_ssize_t[::1] section = self.sections
        cdef Py_ssize_t k, twin = TILE * (section[3] - section[1])
        if not x.shape[0]:
            return
        with nogil:
            share(<Task>self.forward_half, <void*>self, &x[0], 2, threads if self.halved else 1)
            for k in range(TILE * section[1], TILE * section[2]):
                x[k] += x[k + twin]
            self.forward_rows(section[1], section[2], &x[0])
            self.divide_rows(section[1], section[2], &x[0])
            self.backward_rows(section[1], section[2], &x[0])
            for k in range(TILE * section[1], TILE * section[2]):
                x[k + twin] = x[k]
            share(<Task>self.backward_half, <void*>self, &x[0], 2, threads if self.halved else 1)

    cdef void sweep(self, Sweep* job, Py_ssize_t half, int _thread) noexcept nogil:
        """Finishes tile rows for a while only, so that Ctrl-C can be heard."""
        cdef Py_ssize_t begin = job.done[half], stop = self.sections[2 * half + 1], end, width, work = 0
        while begin < stop and work < A_WHILE:
            width = begin - self.first[begin]
            if width < WORTH_THREADS:
                end = begin + 1
                self.finish_rows(begin, end, 0)
            else:  # the panel's own triangle is serial, so it is kept small
                end = min(stop, begin + job.threads * min(<Py_ssize_t>GROUP, STACK * (1 + width // 40)))
                self.reduce_panel(begin, end, job.threads)
                self.finish_rows(begin, end, begin)
            work += (end - begin) * width * width
            begin = end
        job.done[half] = begin

    cdef void finish_joint(self, Py_ssize_t begin, Py_ssize_t end, Py_ssize_t twin, int threads) noexcept nogil:
        cdef Py_ssize_t row, k
        self.reduce_panel(begin, end, threads)
        self.reduce_panel(twin, twin + end - begin, threads)
        for row in range(end - begin):
            for k in range(TILE * TILE * (row + 1)):
                self.tile(begin + row, begin)[k] += self.tile(twin + row, twin)[k]
        self.finish_rows(begin, end, begin)

    cdef void reduce_panel(self, Py_ssize_t begin, Py_ssize_t end, int threads) noexcept nogil:
        """Gives some tile rows the whole effect of those before them."""
        cdef Panel panel = Panel(begin, end, min(<Py_ssize_t>GROUP, STACK * parts(end - begin, STACK * threads)))
        share(<Task>self.left_of_panel, <void*>self, &panel, parts(end - begin, panel.group), threads)
        share(<Task>self.within_panel, <void*>self, &panel, end - begin, threads)

    cdef void left_of_panel(self, Panel* panel, Py_ssize_t group, int _thread) noexcept nogil:
        """Finishes the tile columns before the panel, in squares of SPAN tiles that the cache holds.

        Each square is updated by those before it, and then finished by itself.
        """
        cdef Py_ssize_t begin = panel.begin + group * panel.group, end = min(begin + panel.group, panel.end)
        cdef Py_ssize_t row, leftmost = panel.begin, first, square, earlier, stack, column
        for row in range(begin, end):
            leftmost = min(leftmost, <Py_ssize_t>self.first[row])
        for square in range(parts(panel.begin - leftmost, SPAN)):
            first = leftmost + SPAN * square
            for earlier in range(square + 1):
                for stack in range(parts(end - begin, STACK)):
                    row = begin + STACK * stack
                    for column in range(first, min(first + SPAN, panel.begin)):
                        self.update_stack(
                            row, min(row + STACK, end), column, leftmost + SPAN * earlier,
                            min(leftmost + SPAN * (earlier + 1), column), earlier == square,
                        )

    cdef void within_panel(self, Panel* panel, Py_ssize_t k, int _thread) noexcept nogil:
        cdef Py_ssize_t column = panel.begin + k, stack, top
        for stack in range(parts(panel.end - column, STACK)):
            top = column + STACK * stack
            self.update_stack(top, min(top + STACK, panel.end), column, 0, panel.begin, False)

    cdef void finish_rows(self, Py_ssize_t begin, Py_ssize_t end, Py_ssize_t done) noexcept nogil:
        """Finishes tile rows in which the tile columns before `done` have had their effect."""
        cdef Py_ssize_t row, column
        for row in range(begin, end):
            for column in range(max(done, <Py_ssize_t>self.first[row]), row):
                self.update(row, column, done, column, True)
            self.update(row, row, done, row, False)
            factorize_tile(self.tile(row, row), &self.pivots[TILE * row])

    cdef inline double* tile(self, Py_ssize_t row, Py_ssize_t column) noexcept nogil:
        return &self.values[0] + self.row_start[row] + TILE * TILE * column

    cdef inline void update(
        self, Py_ssize_t row, Py_ssize_t column, Py_ssize_t begin, Py_ssize_t end, bint finish
    ) noexcept nogil:
        """A[row, column] −= L[row, k] D[k] L[column, k]ᵀ over the tile columns k from `begin` to `end`.

        To `finish` is then to set L[row, column] = A[row, column] L[column, column]⁻ᵀ D⁻¹.
        """
        cdef double* left = self.tile(row, 0)
        begin = max(begin, <Py_ssize_t>max(self.first[row], self.first[column]))
        if begin < end or (finish and self.first[row] <= column):
            update_tiles(1, &left, &self.pivots[0], self.tile(column, 0), column, begin, end, finish)

    cdef inline void update_stack(
        self, Py_ssize_t top, Py_ssize_t bottom, Py_ssize_t column, Py_ssize_t begin, Py_ssize_t end, bint finish
    ) noexcept nogil:
        """`update` for some tile rows, which go together from where they all have begun."""
        cdef double* left[STACK]
        cdef Py_ssize_t row, common = end
        if bottom - top == STACK and LANES == TILE:  # narrower variants have too few registers
            common = max(begin, <Py_ssize_t>self.first[column])
            for row in range(top, bottom):
                left[row - top], common = self.tile(row, 0), max(common, <Py_ssize_t>self.first[row])
        for row in range(top, bottom):
            self.update(row, column, begin, min(common, end), finish and common >= end)
        if common < end:
            update_tiles(STACK, left, &self.pivots[0], self.tile(column, 0), column, common, end, finish)

    cdef void forward_half(self, double* x, Py_ssize_t half, int _thread) noexcept nogil:
        cdef Py_ssize_t row, begin = self.sections[2 * half], joint = self.sections[2 * half + 1]
        self.forward_rows(begin, joint, x)
        for row in range(joint, self.sections[2 * half + 2]):
            self.gather(row, self.first[row], joint, x)
        self.divide_rows(begin, joint, x)

    cdef void backward_half(self, double* x, Py_ssize_t half, int _thread) noexcept nogil:
        cdef Py_ssize_t row, joint = self.sections[2 * half + 1]
        for row in range(joint, self.sections[2 * half + 2]):
            self.scatter(row, self.first[row], joint, x)
        self.backward_rows(self.sections[2 * half], joint, x)

    cdef void forward_rows(self, Py_ssize_t begin, Py_ssize_t end, double* x) noexcept nogil:
        """x = L⁻¹ x within some tile rows."""
        cdef const double* diagonal
        cdef Py_ssize_t row, j, k
        for row in range(begin, end):
            self.gather(row, max(begin, <Py_ssize_t>self.first[row]), row, x)
            diagonal = self.tile(row, row)
            for j in range(TILE):
                for k in range(j):
                    x[TILE * row + j] -= diagonal[TILE * k + j] * x[TILE * row + k]

    cdef void backward_rows(self, Py_ssize_t begin, Py_ssize_t end, double* x) noexcept nogil:
        """x = L⁻ᵀ x within some tile rows."""
        cdef const double* diagonal
        cdef Py_ssize_t row, j, k
        for row in range(end - 1, begin - 1, -1):
            diagonal = self.tile(row, row)
            for j in range(TILE - 1, -1, -1):
                for k in range(j):
                    x[TILE * row + k] -= diagonal[TILE * k + j] * x[TILE * row + j]
            self.scatter(row, max(begin, <Py_ssize_t>self.first[row]), row, x)

    cdef inline void divide_rows(self, Py_ssize_t begin, Py_ssize_t end, double* x) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(TILE * begin, TILE * end):
            x[k] /= self.pivots[k]

    cdef inline void gather(self, Py_ssize_t row, Py_ssize_t begin, Py_ssize_t end, double* x) noexcept nogil:
        """x[row] −= L[row, begin:end] x[begin:end]."""
        cdef lanes* tile
        cdef lanes known
        cdef Py_ssize_t column, strip, j
        for column in range(begin, end):
            tile = <lanes*>self.tile(row, column)
            prefetch(<double*>tile + LEAD, TILE * TILE * sizeof(double))
            for strip in range(STRIPS):
                known = splat(0)
                for j in range(TILE):
                    known += tile[STRIPS * j + strip] * x[TILE * column + j]
                (<lanes*>&x[TILE * row])[strip] -= known

    cdef inline void scatter(self, Py_ssize_t row, Py_ssize_t begin, Py_ssize_t end, double* x) noexcept nogil:
        """x[begin:end] −= L[row, begin:end]ᵀ x[row]."""
        cdef lanes* column = <lanes*>self.tile(row, end)
        cdef lanes known
        cdef Py_ssize_t strip, k
        for k in range(TILE * end - 1, TILE * begin - 1, -1):
            column -= STRIPS
            prefetch(<double*>column - LEAD, 1)
            known = splat(0)
            for strip in range(STRIPS):
                known += column[strip] * (<lanes*>&x[TILE * row])[strip]
            x[k] -= total(known)


cdef inline void update_tiles(
    int rows, double** left, const double* scale, const double* right, Py_ssize_t column, Py_ssize_t begin,
    Py_ssize_t end, bint finish,
) noexcept nogil:
    """The arithmetic of `update`. `rows` is a constant at each call, so that the tiles can stay in registers."""
    cdef const double* diagonal = right + TILE * TILE * column
    cdef lanes tile[STACK][TILE]
    cdef lanes scaled[STACK]
    cdef Py_ssize_t strip, r, k, j
    for strip in range(STRIPS):
        for r in range(rows):
            for j in range(TILE):
                tile[r][j] = (<lanes*>left[r])[STRIPS * (TILE * column + j) + strip]
        for k in range(TILE * begin, TILE * end):
            prefetch(&right[TILE * (k + 8)], 1)
            for r in range(rows):
                scaled[r] = (<lanes*>left[r])[STRIPS * k + strip] * scale[k]
            for j in range(TILE):
                for r in range(rows):
                    tile[r][j] -= scaled[r] * right[TILE * k + j]
        if finish:
            for j in range(TILE):
                for k in range(TILE):
                    for r in range(rows):
                        if k < j:  # with constant bounds, the loops unroll
                            tile[r][j] -= tile[r][k] * diagonal[TILE * k + j]
            for j in range(TILE):
                for r in range(rows):
                    tile[r][j] *= diagonal[TILE * j + j]
        for r in range(rows):
            for j in range(TILE):
                (<lanes*>left[r])[STRIPS * (TILE * column + j) + strip] = tile[r][j]


cdef inline void factorize_tile(double* a, double* pivots) noexcept nogil:
    """Leaves L below the diagonal, and D⁻¹ on it."""
    cdef Py_ssize_t i, j, k
    cdef double inverse, multiplier
    for k in range(TILE):
        pivots[k] = a[TILE * k + k]
        a[TILE * k + k] = inverse = 1 / pivots[k]
        for j in range(k + 1, TILE):
            multiplier = a[TILE * k + j] * inverse
            for i in range(j, TILE):
                a[TILE * j + i] -= multiplier * a[TILE * k + i]
            a[TILE * k + j] = multiplier
