"""Large files are read in little memory, and their records behave as if they had been built at once."""

import copy
import gc
import pickle
import tracemalloc

import pytest

from fupan.engine import FupanError, Position, Rules, read_records
from fupan.engine.records import read_first_record, reading

TWO_GAMES = "(;SZ[9]PB[first];B[aa];W[bb](;B[cc])(;B[dd]))(;SZ[9]PB[second];B[ee])"
ROWS_OF_STONES = "(;SZ[19]" + "".join(f";B[{column}c];W[{column}k]" for column in "abcdefghijklmnopqrs") + ")"


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "games.sgf").write_text(text)
        return tmp_path / "games.sgf"

    return save


def peak_bytes_of_reading_every_turn(path):
    tracemalloc.start()
    try:
        for record in read_records(path):
            for _node, _before, _move in record.turns:
                pass
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("template", "piece", "count", "most"),
    [
        ("{}", ROWS_OF_STONES, 200, 15),
        ("(;SZ[9]{})", "(;B[aa];W[bb];B[cc])", 5000, 5),
        ("(;SZ[9]C[{}];B[aa])", "a\\]b\n", 50_000, 5),
        ("(;SZ[9]{})", ";B[];W[]", 1000, 250),  # One main line is built whole, and has a limit.
    ],
    ids=["games", "variations", "comment", "moves"],
)
@pytest.mark.slow
def test_memory_grows_by_a_small_multiple_of_the_text(saved, template, piece, count, most):
    small = saved(template.format(piece * count))
    read_first_record(small)  # Compiling is not reading.
    less = peak_bytes_of_reading_every_turn(small)
    more = peak_bytes_of_reading_every_turn(saved(template.format(piece * count * 2)))
    assert more - less < most * len(piece * count)


def test_a_file_of_30_mb_is_read(saved):
    (record,) = read_records(saved(f"(;SZ[9]C[{'x' * (30 << 20)}];B[aa])"))
    assert record.final.moves == [0]


def test_a_file_beyond_a_limit_is_refused(saved, monkeypatch):
    monkeypatch.setattr(reading, "MAX_GAMES", 2)
    assert len(read_records(saved("(;)(;)"))) == 2
    with pytest.raises(FupanError, match="limit of 2 games"):
        read_records(saved("(;)(;)(;)"))
    path = saved("")
    with path.open("wb") as file:
        file.truncate((128 << 20) + 1)
    with pytest.raises(FupanError, match="limit of 128 MB"):
        read_records(path)


def test_edits_outlive_the_nodes_that_they_were_made_through(saved):
    first, second = read_records(saved(TWO_GAMES))
    first.turns[0].node.set("C", "good")
    first.turns[1].node.children.pop()
    second.turns[0].node.add_child().set("W", "ff")
    second.root.properties["PB"] = [b"other"]
    collection = first.collection
    for record in read_records(saved("(;;B[aa])" * 5)):  # Other turns take the place of those above.
        assert record.turns[0].move == 0
    del first, second
    gc.collect()
    assert [root.serialise().strip() for root in collection] == [
        "(;PB[first]SZ[9];B[aa]C[good];W[bb];B[cc])",
        "(;PB[other]SZ[9];B[ee];W[ff])",
    ]


@pytest.mark.parametrize(
    "copier", [lambda same: same, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))]
)
def test_a_turns_node_is_the_one_in_the_tree(saved, copier):
    record = copier(read_records(saved(TWO_GAMES))[0])
    nodes = [turn.node for turn in record.turns]
    assert nodes == record.root.main_line()[1:]
    assert record.root is record.collection[0]


def test_the_positions_are_those_of_the_file_whatever_is_edited(saved):
    record = read_records(saved(TWO_GAMES))[0]
    record.root.set("AB", "ii").children.clear()
    assert record.final.key() == Position(Rules.of("go", 9), ["A9", "B8", "C7"]).key()
    assert len(record.turns) == 3


def test_turns_are_indexed_like_a_list_in_a_game_of_any_length(saved):
    turns = read_records(saved("(;SZ[9]" + ";B[];B[];W[]" * 400 + ")"))[0].turns
    assert [len(turn.before.moves) for turn in turns] == list(range(1200))
    assert [len(turns[index].before.moves) for index in (1100, 0, 511, 512, -1)] == [1100, 0, 511, 512, 1199]
    assert [turn.before.to_move for turn in turns[510:516]] == [1, 1, -1, 1, 1, -1]
    with pytest.raises(IndexError):
        turns[1200]
    assert read_records(saved("(;SZ[9])"))[0].turns == []


def test_the_first_record_is_read_without_those_after_it(saved):
    record = read_first_record(saved("(;GM[6])(;SZ[9];B[aa])(;SZ[9];B[aa];W[aa])(;broken"))
    assert record.final.moves == [0]
    with pytest.raises(FupanError, match=r"games.sgf: GM\[6\]"):
        read_first_record(saved("(;GM[6])(;GM[7])"))
