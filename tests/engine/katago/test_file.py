import gzip
import os

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from katago_files import network_content, write_network

from fupan.engine import FupanError, Model
from fupan.engine.katago import Network, is_network_file, read_network

EVERY_BLOCK = ("ordinary", "pooling", "nested", "attention", "learned_attention", "feed_forward")
SOUND = network_content(17, EVERY_BLOCK, "MISH", "board")
AS_TEXT = network_content(17, EVERY_BLOCK, "MISH", "board", text=True).split(b"\n")


def refusal(path, content):
    path.write_bytes(content)
    with pytest.raises(FupanError) as raised:
        Model.load(path)
    (line,) = str(raised.value).splitlines()
    assert line.startswith(str(path))
    return line


@pytest.mark.parametrize("version", range(8, 18))
def test_each_format_is_written_back_as_it_was(tmp_path, version):
    path = write_network(tmp_path / "tiny.bin.gz", version=version)
    assert gzip.decompress(read_network(path).to_bytes()) == gzip.decompress(path.read_bytes())


def test_a_kernel_is_stored_by_row_column_input_and_output(tmp_path):
    content = network_content()
    stored = np.frombuffer(content, "<f4", 5 * 5 * 22 * 16, content.index(b"@BIN@") + 5)
    kernel = read_network(write_network(tmp_path / "tiny.bin.gz")).arrays[0]
    row, column, plane, channel = 1, 3, 20, 7
    assert kernel[channel, plane, row, column] == stored[((row * 5 + column) * 22 + plane) * 16 + channel]


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("tiny.txt.gz", gzip.compress(network_content(text=True))),
        ("unpacked.bin", network_content()),
        ("unpacked-but-not-renamed.bin.gz", network_content()),
        ("from-notepad.txt", b"\xef\xbb\xbf" + network_content(text=True).replace(b"\n", b"\r\n")),
        ("tiny.bin (1).GZ", gzip.compress(network_content())),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_as_people_save_it_reads_like_the_original(tmp_path, name, content):
    original = read_network(write_network(tmp_path / "original.bin.gz"))
    (tmp_path / name).write_bytes(content)
    assert is_network_file(tmp_path / name)
    assert read_network(tmp_path / name).to_bytes() == original.to_bytes()


def test_text_keeps_every_bit(tmp_path):
    original = read_network(write_network(tmp_path / "tiny.bin.gz"))
    (tmp_path / "tiny.txt.gz").write_bytes(original.renamed("other").to_bytes(text=True))
    again = read_network(tmp_path / "tiny.txt.gz")
    assert again.name == "other"
    assert all(map(np.array_equal, again.arrays, original.arrays))


def edited(old, new):
    assert old in SOUND
    return gzip.compress(SOUND.replace(old, new, 1))


FIRST_WEIGHT = SOUND[SOUND.index(b"@BIN@") :][:9]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "it ends in the header"),
        (b"<html>\n<head><title>404</title>", "has '<head><title>404</title>' for its format"),
        (gzip.compress(SOUND)[:5000], "cut short"),
        (gzip.compress(SOUND)[:-8] + bytes(8), "cannot be unpacked"),
        (gzip.compress(SOUND[:5000]), "declares 8,800 weights, and the file ends"),
        (gzip.compress(SOUND + b"more"), "goes on after its last layer"),
        (gzip.compress(bytes(40 << 20), 1), "unpacks to over 16 MB"),
        (edited(b"tiny\n17", b"tiny\n5"), "format 5, and Fupan reads 8 to 17"),
        (edited(b"tiny\n17", b"tiny\n18"), "upgrade Fupan"),
        (edited(b"150.0\n0", b"150.0\n1"), "imitates human players"),
        (edited(b"150.0\n0\n0\n0", b"150.0\n0\n0\n1"), "option that is newer"),
        (edited(b"trunk\n6\n16", b"trunk\n6\n2000000000"), "2000000000 for its channels, not 1 to 8192"),
        (edited(b"trunk\n6", b"trunk\n1000000"), "1000000 for its blocks"),
        (edited(b"conv\n5\n5", b"conv\n4\n4"), "no centre"),
        (edited(b"conv\n3\n3\n16", b"conv\n3\n3\n15"), "15 for its channels, not 16"),
        (edited(b"gpool_block", b"dilated_block"), "unknown kind 'dilated_block'"),
        (edited(b"ACTIVATION_MISH", b"ACTIVATION_GELU"), "unknown activation"),
        (edited(FIRST_WEIGHT, b"@BIN@" + np.float32("nan").tobytes()), "not finite"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_gets_one_line_that_names_the_cause(tmp_path, content, cause):
    assert cause in refusal(tmp_path / "bad.bin.gz", content)


def test_a_huge_file_is_refused_unread(tmp_path):
    path = write_network(tmp_path / "huge.bin.gz")
    os.truncate(path, 2 << 30)
    with pytest.raises(FupanError, match="larger than 1,536 MB"):
        Model.load(path)


def test_an_absurd_number_of_layers_is_refused(tmp_path):
    content = network_content(blocks=["nested"] * 400)
    assert "more than 10,000 arrays" in refusal(tmp_path / "deep.bin", content)


def test_weights_that_overflow_are_refused(tmp_path):
    file = read_network(write_network(tmp_path / "tiny.bin.gz"))
    for array in file.arrays:
        array *= 1e30
    assert "not finite" in refusal(tmp_path / "bad.bin.gz", file.to_bytes())


@given(
    word=st.integers(0, 400),
    replacement=st.sampled_from(["", "0", "1", "-1", "3", "@", "nan", "é", "9" * 300]),
)
def test_a_file_with_any_word_changed_is_read_or_refused(tmp_path_factory, word, replacement):
    path = tmp_path_factory.getbasetemp() / "changed.txt"
    lines = AS_TEXT.copy()
    lines[word % len(lines)] = replacement.encode()
    path.write_bytes(b"\n".join(lines))
    try:
        file = read_network(path)
    except FupanError as error:
        assert len(str(error).splitlines()) == 1
    else:
        assert Network.of(file.layout, file.arrays).blocks == len(EVERY_BLOCK)
