import csv
import os

import numpy as np
import pytest
from exact_tables import TIGER, dense
from hypothesis import given, settings
from hypothesis import strategies as st
from support import named_error, shared_file

from pomdp_planner_ros import InputError
from pomdp_planner_ros.formats.pomdp_file import read_tables

HEAD = "discount: 0.9\nvalues: reward\nstates: a b c\nactions: go\nobservations: x y\n"
BODY = "T: go identity\nO: go uniform\n"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("files") / "model.pomdp"

    def write_and_read(text):
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return read_tables(path)

    return write_and_read


def numbers(tables):
    return [one.tolist() for one in (*dense(tables), tables.rewards, tables.start)]


def test_tiger_reads_as_written(read):
    tables = read(TIGER)
    half = [[0.5, 0.5], [0.5, 0.5]]
    assert (tables.states, tables.observations) == (("left", "right"), ("hear-left", "hear-right"))
    assert numbers(tables) == [
        [[[1, 0], [0, 1]], half, half],
        [[[0.85, 0.15], [0.15, 0.85]], half, half],
        [[-1, -1], [-100, 10], [10, -100]],
        [0.5, 0.5],
    ]


def test_the_published_files_have_their_published_sizes():
    with shared_file("pomdp/reference-values.csv").open() as listing:
        rows = list(csv.DictReader(listing))
    assert len(rows) == 6
    for row in rows:
        tables = read_tables(shared_file("pomdp") / row["file"])
        for kind in ("states", "actions", "observations"):
            assert len(getattr(tables, kind)) == int(row[kind])
        assert tables.discount == float(row["discount"])


@pytest.mark.parametrize(
    "written",
    [
        b"\xef\xbb\xbf" + TIGER.encode(),
        TIGER.encode("utf-16"),
        TIGER.replace("\n", "\r\n"),
        TIGER.replace("\n", " # a comment\r"),
        "# caf\xe9 \x85 T: \x0c states: 9\n".encode("latin-1") + TIGER.encode(),
        TIGER.replace("\n", "\t").strip(),
        TIGER.replace(" : ", ":").replace(": ", ":").replace("* -", "*-"),
        TIGER.replace(" ", "\n"),
        TIGER.replace("0.85", ".85").replace("0.15", "15E-2").replace(" 10", " +10."),
        TIGER.replace("-100", "- 100"),
        TIGER.replace("open-left :", "1 :").replace(": right", ": 01"),
        TIGER.replace("reward", "cost").replace(" 10", " -10").replace("* -1\n", "* 1\n")
        .replace("-100", "100"),
    ],
)  # fmt: skip
def test_the_ways_in_which_people_write_mean_the_same(read, written):
    assert numbers(read(written)) == numbers(read(TIGER))


@pytest.mark.parametrize(
    ("start", "expected"),
    [
        ("", [1, 1, 1]),
        ("start: uniform", [1, 1, 1]),
        ("start: 0.333333 0.333333 0.333333", [1, 1, 1]),
        ("start: .25 0 .75", [1, 0, 3]),
        ("start: 0 1 0", [0, 1, 0]),
        ("start: b", [0, 1, 0]),
        ("start: a c", [1, 0, 1]),
        ("start include: a 2 a", [1, 0, 1]),
        ("start exclude: 0", [0, 1, 1]),
    ],
)
def test_starts_and_the_rows_that_reset_to_them(read, start, expected):
    expected = np.array(expected) / sum(expected)
    for text in (f"{HEAD}{start}\n", f"{start}\n{HEAD}"):
        tables = read(f"{text}{BODY}T: go : c reset")
        assert tables.start == pytest.approx(expected)
        assert dense(tables)[0][0, 2] == pytest.approx(expected)


def test_rounded_rows_are_made_to_sum_to_one(read):
    tables = read(f"{HEAD}{BODY}T: go : a 0.333 0.333 0.333")
    assert dense(tables)[0][0, 0] == pytest.approx([1 / 3] * 3, abs=1e-12)


def test_an_mdp_shows_its_state(read):
    head = HEAD.replace("observations: x y", "start: 1")
    tables = read(f"{head}T: go uniform R: go 1 2 3 4 5 6 7 8 9 R: go:a 0 0 3 R: go:c:a 1")
    assert tables.start.tolist() == [0, 1, 0]
    assert dense(tables)[1][0].tolist() == np.eye(3).tolist()
    assert tables.rewards[0] == pytest.approx([1, 5, 6])


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("", 1, "'discount:' is missing"),
        (HEAD.replace("values: reward", "") + BODY, 6, "'values:' is missing"),
        (HEAD.replace("0.9", "1.5"), 1, "discount must be from 0 to 1"),
        (HEAD.replace("0.9", "nan"), 1, "'nan'"),
        (HEAD.replace("reward", "Reward"), 2, "'reward' or 'cost'"),
        (HEAD.replace("a b c", "a b a"), 3, "twice"),
        (HEAD.replace("a b c", "a 2b"), 3, "'2b'"),
        (HEAD.replace("a b c", "a start c"), 3, "reserved"),
        (HEAD.replace("a b c", "a reset"), 3, "reserved"),
        (HEAD.replace("a b c", "0"), 3, "at least one"),
        (HEAD.replace("a b c", "-3"), 3, "'-3'"),
        (HEAD.replace("actions", "action"), 4, "'action' is not a keyword"),
        (HEAD + "discount: 0.5", 6, "given twice"),
        (HEAD + BODY + "start: a", 8, "must come before"),
        (HEAD + "start: 2\n" + BODY, 6, "start include: 2"),
        (HEAD + "start: 0.5 0.5\n" + BODY, 6, "needs 3 probabilities, not 2"),
        (HEAD + "start: 0.5 0.5 0.5\n" + BODY, 6, "sums to 1.5"),
        (HEAD + "start: -0.5 0.5 1\n" + BODY, 6, "from 0 to 1"),
        (HEAD + "start exclude: a b c\n" + BODY, 6, "leaves no state"),
        (HEAD + "start include: d\n" + BODY, 6, "unknown state 'd'"),
        (HEAD + "start:\n" + BODY, 6, "empty"),
        (HEAD + BODY + "T: stop identity", 8, "unknown action 'stop'"),
        (HEAD + BODY + "O: go : a : 2 1", 8, "beyond the last, 1"),
        (HEAD + BODY + "T: go : a\n0.5 0.5\nR: * : * : * : * 1", 9, "needs 3 numbers"),
        (HEAD + BODY + "T: go : a\n0.5 0.5 0 0", 9, "too many numbers"),
        (HEAD + BODY + "T: go : a : b 0.5\n\n# end", 8, "state 'a' sums to 1.5"),
        (HEAD + BODY + "T: go\n1 0 0\n0.33 0.33 0.33\n0 0 1", 10, "state 'b' sums to 0.99"),
        (HEAD + BODY + "T: go : a : a -1", 8, "from 0 to 1"),
        (HEAD + BODY + "T: go : a : a 1,0", 8, "'1,0'"),
        (HEAD + "T: go identity\n", 6, "no O entry for action 'go' and state 'a'"),
        (HEAD + BODY + "O: go identity", 8, "'identity' is not allowed"),
        (HEAD + BODY + "T: go reset", 8, "'reset' is not allowed"),
        (HEAD + BODY + "R: go : a uniform", 8, "'uniform' is not allowed"),
        (HEAD + BODY + "R: go 1 2 3", 8, "at least an action and a state"),
        (HEAD + BODY + "R: go : a : a : x : 5", 8, "expected a reward, found ':'"),
        (HEAD + BODY + "R: go : a : a : x 1e999", 8, "too large"),
        (HEAD + BODY + "R: go : a : a : x 1e200", 8, "limit"),
        (HEAD + BODY + "R: go : a", 8, "the end of the file"),
        (HEAD.replace("observations: x y", "") + BODY, 7, "needs 'observations:'"),
        (HEAD.replace("a b c", "9" * 5000), 3, "limit of 1,000,000"),
        (HEAD.replace("x y", "2000000000"), 5, "limit of 1,000,000"),
        (HEAD.replace("a b c", "900000").replace("go", "9000"), 4, "limit of 5,000,000"),
        (HEAD.replace("a b c", "900000") + "T: go uniform", 6, "limit of 20,000,000"),
    ],
    ids=lambda value: str(value)[-30:],
)
def test_a_fault_is_named_with_its_file_and_line(read, text, line, cause):
    with named_error("INVALID_FILE", "model.pomdp", f"line {line}:", cause):
        read(text)


def test_what_is_no_file_is_refused(tmp_path):
    os.mkfifo(tmp_path / "pipe.pomdp")
    for name, cause in (("none.pomdp", "No such file"), ("pipe.pomdp", "not a regular file")):
        with named_error("INVALID_FILE", name, cause):
            read_tables(tmp_path / name)


def test_a_large_sparse_model_stays_sparse(read):
    head = HEAD.replace("a b c", "50000").replace("x y", "50000")
    tables = read(f"{head}T: *:*:* 0 T: go identity O: * : * : 7 1 R: *:*:*:* 2 R: *:*:3:7 5")
    assert tables.transitions.nnz == tables.emissions.nnz == 50000
    assert tables.rewards[0, :5].tolist() == [2, 2, 2, 5, 2]


def random_file(rng):
    """Entries of every form in any order, and the same applied to dense arrays."""
    sizes = dict(zip("aso", rng.integers(1, 4, 3).tolist(), strict=True))
    axes = {"T": "ass", "O": "aso", "R": "asso"}
    arrays = {table: np.zeros([sizes[kind] for kind in kinds]) for table, kinds in axes.items()}
    words = ["discount: 1 values: reward"]
    for kind, key in zip("aso", ("actions", "states", "observations"), strict=True):
        words.append(f"{key}: " + " ".join(f"{kind}{index}" for index in range(sizes[kind])))

    def write(table, place, values):
        names = [
            "*" if index is None else rng.choice([f"{kind}{index}", str(index)])
            for kind, index in zip(axes[table], place, strict=False)
        ]
        words.append(f"{table}: {' : '.join(names)} {' '.join(map(str, np.ravel(values)))}")
        arrays[table][tuple(slice(None) if index is None else index for index in place)] = values

    for table in rng.choice(list(axes), 15):
        shape = arrays[table].shape
        given = rng.integers(len(shape) - 2, len(shape) + 1)
        place = [None if rng.random() < 0.4 else rng.integers(size) for size in shape[:given]]
        write(table, place, rng.choice([0, 0.125, 0.25], shape[given:]))
    for table in "TO":
        for row in np.ndindex(arrays[table].shape[:2]):
            column = rng.integers(arrays[table].shape[2])
            write(table, [*row, column], 1 - arrays[table][row].sum() + arrays[table][row][column])
    return "\n".join(words), arrays


@settings(max_examples=150)
@given(st.integers(0, 2**32))
def test_the_last_entry_that_covers_a_cell_wins(read, seed):
    text, arrays = random_file(np.random.default_rng(seed))
    tables = read(text)
    assert [one.tolist() for one in dense(tables)] == [arrays[one].tolist() for one in "TO"]
    assert tables.rewards == pytest.approx(np.einsum("ast,ato,asto->as", *arrays.values()))


WORDS = [
    *sorted(set(TIGER.split())),
    "start",
    "include",
    "exclude",
    "reset",
    "",
    "-",
    "\0",
    "²",
    "2",
]


@settings(max_examples=400)
@given(st.lists(st.tuples(st.integers(0, 90), st.sampled_from(WORDS)), min_size=1, max_size=3))
def test_a_damaged_file_is_refused_by_line_or_else_is_a_whole_model(read, edits):
    words = TIGER.replace("T: listen i", "start: 1 0 T: listen i").split()
    for place, word in edits:
        words[place % len(words)] = word
    try:
        tables = read("\n".join(words))
    except InputError as error:
        assert "model.pomdp: line " in error.message
    else:
        for rows in (*dense(tables), tables.start):
            assert rows.sum(axis=-1) == pytest.approx(1) and rows.min() >= 0
