import copy

import numpy as np

from pomdp_planner_ros import kernel
from pomdp_planner_ros.jit.record import Record


class Inner(Record):
    def __init__(self):
        self.table = np.arange(24, dtype=np.int16).reshape(2, 3, 4)

    def pick(self, plane):
        return self.table[plane, 2, 1]


class Outer(Record):
    offset = 0.5

    def __init__(self):
        self.inner, self.count, self.on, self.pair = Inner(), -3, True, (1.0, 2.5)
        self.label, self.ragged = "unseen by compiled code", [[1], [2, 3]]
        self.written = np.zeros(2)


@kernel
def read(record):
    record.written[1] = 7.0
    return record.inner.pick(1), record.count + record.offset, record.on, record.pair[1]


def test_compiled_code_reads_fields_calls_methods_and_writes_arrays():
    record = Outer()
    assert read(record) == (21, -2.5, True, 2.5)
    assert record.written.tolist() == [0, 7]


def test_an_assignment_is_seen_by_the_next_call():
    record = Outer()
    read(record)
    record.count, record.on = 1.25, False
    assert read(record)[1:3] == (1.75, False)


def test_a_copy_does_not_point_into_the_original():
    record = Outer()
    read(record)
    twin = copy.deepcopy(record)
    twin.inner.table[1, 2, 1] = 99
    assert (read(record)[0], read(twin)[0]) == (21, 99)
