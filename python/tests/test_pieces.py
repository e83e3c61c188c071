# SPDX-License-Identifier: GPL-3.0-or-later
"""Files into pieces and back, with no modem between."""
import hashlib
import io
import sys
import zlib

import numpy as np
import pytest
from gnuradio.declip.modem import extents
from gnuradio.declip.modem import pieces as piece_format
from gnuradio.declip.modem.transfer import Assembly

from file_pieces import pieces_of, self_checking

CONTENT = np.random.default_rng(1).bytes(30000)


def assemble(pieces, spool=None):
    assembly = Assembly(spool or io.BytesIO())
    for piece in pieces:
        assembly.add(piece)
    return assembly


def delivered(pieces):
    found = assemble(pieces).finish()
    return b"".join(data for _, data in found.parts()) if found.is_intact else None


def test_both_versions_are_as_the_manual_specifies():
    digest = hashlib.sha256(b"hello").digest()
    assert pieces_of(b"hello", 30) == [
        b"\xd2" + digest[:6] + bytes.fromhex("000000000000000005") + b"hello" + digest[:25],
        b"\xd2" + digest[:6] + bytes.fromhex("00000001e000000005") + digest[25:],
    ]
    assert pieces_of(b"hello", 3, version=1) == [
        bytes.fromhex("4446 3610a686 0000000000 0000000005") + b"hel",
        bytes.fromhex("4446 3610a686 0000000003 0000000005") + b"lo",
    ]


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("length", [0, 1, 967, 968, 969, 1000, 2001])
def test_any_length_goes_through_with_spares(version, length):
    pieces = pieces_of(CONTENT[:length], spares=2, version=version)
    assert delivered(pieces) == CONTENT[:length] and {len(piece) for piece in pieces[:-1]} == {1016}


def test_pieces_of_any_size_assemble_in_any_order_among_strangers(monkeypatch):
    monkeypatch.setattr(extents, "ROW_BYTES", 4096)
    pieces = [piece for room in (700, 97, 9000) for piece in pieces_of(CONTENT, room, spares=1)[:-1]]
    spool = io.BytesIO()
    assembly, covered = assemble(pieces_of(b"another file", 4)[:1], spool), np.zeros(len(CONTENT), bool)
    for index in np.random.default_rng(1).permutation(len(pieces)):
        assembly.add(b"no piece at all, though long enough")
        assembly.add(pieces[index])
        identity, offset = piece_format.read_prefix(pieces[index])
        covered[offset:][: len(pieces[index]) - 16] = True
        edges = np.flatnonzero(np.diff(np.pad(~covered, 1)))
        assert assembly.transfers[identity].missing() == list(zip(edges[::2], edges[1::2]))
    assert b"".join(data for _, data in assembly.finish().parts()) == CONTENT and assembly.intact
    assert len(spool.getvalue()) == 4 + len(CONTENT) + 32


@pytest.mark.parametrize("version", [1, 2])
def test_the_first_file_to_come_whole_is_delivered(version):
    early, late = pieces_of(CONTENT, version=version), pieces_of(CONTENT[:9000], version=version)
    assert (
        delivered(early[:20] + [piece for pair in zip(late, early[20:]) for piece in pair]) == CONTENT[:9000]
    )


@pytest.mark.parametrize("version", [1, 2])
def test_a_wrong_byte_fails_the_check_and_a_later_pass_mends_it(version):
    good = pieces_of(CONTENT, version=version)
    bad = [*good[:3], good[3][:-1] + b"?", *good[4:]]
    assert delivered(bad) is None and "fails its check" in assemble(bad).finish().doubt()
    assert delivered(bad + good) == CONTENT


def test_all_of_the_hash_is_checked():
    pieces = pieces_of(CONTENT)
    assert delivered(pieces[:-1] + [pieces[-1][:-1] + b"?"]) is None
    assert delivered(pieces[:-1]) is None and "hash" in assemble(pieces[:-1]).finish().doubt()


@pytest.mark.parametrize("version", [1, 2])
def test_files_that_share_a_crc_are_never_mixed(version):
    a, b = self_checking(1), self_checking(2)
    assert zlib.crc32(a) == zlib.crc32(b) == zlib.crc32(b[:10000] + a[10000:])
    first, second = pieces_of(a, version=version), pieces_of(b, version=version)
    assert delivered(first[10:] + second) == b
    assert delivered(first[10:] + second[:10]) is None
    assert delivered(first[10:] * 2 + second[:10] * 2) is None
    assert delivered(first[10:] + second[:25]) is None
    assert delivered(first[:20] + second[10:]) is None
    assert delivered(first[10:] + second[:25] + second[3:]) == b


@pytest.mark.parametrize("version", [1, 2])
def test_a_repeat_fills_the_gaps(version):
    pieces = pieces_of(CONTENT, version=version)
    assert delivered(pieces[10:] + pieces[:12]) == CONTENT
    assert assemble(pieces[:5] + pieces[6:] + pieces[:20] + pieces[21:]).intact


def test_only_a_transfer_that_is_under_way_is_worth_waiting_for():
    pieces = pieces_of(CONTENT)
    assert assemble([pieces_of(bytes(2000 + n))[0] for n in range(50)] + [b"stray"] * 50).progress == 0
    assert assemble(pieces[:1] + pieces_of(CONTENT, spares=50)[:50]).progress == 0
    assert assemble(pieces[:10] * 2).progress == 19
    assert assemble(pieces[:10] * 50).progress == assemble(pieces[:10] * 3).progress


def test_a_file_beyond_the_limit_is_refused_at_both_ends(monkeypatch):
    huge = piece_format.Identity(1, b"name", 2**40 - 1)
    assembly = assemble([piece_format.prefix(huge, 2**39) + b"data"])
    assert assembly.oversized == 1 and assembly.finish() is None
    monkeypatch.setattr(piece_format, "MAX_FILE_BYTES", 29999)
    with pytest.raises(ValueError, match="the limit is 29,999"):
        pieces_of(CONTENT)


def test_a_file_that_shrinks_on_its_way_is_named():
    file = io.BytesIO(CONTENT)
    pieces = piece_format.payloads(file, 1016)
    file.truncate(20000)
    with pytest.raises(ValueError, match="shrank"):
        list(pieces)


@pytest.mark.parametrize("version", [1, 2])
def test_the_work_is_linear_in_the_pieces(version):
    def lines_run(count):
        pieces, lines = pieces_of(bytes(10 * count), 10, version=version), 0

        def trace(*_):
            nonlocal lines
            lines += 1
            return trace

        sys.settrace(trace)
        try:
            assert assemble([piece for n, piece in enumerate(pieces) if n % 10] + pieces).intact
        finally:
            sys.settrace(None)
        return lines

    assert lines_run(2000) < 10.5 * lines_run(200)
