# SPDX-License-Identifier: GPL-3.0-or-later
"""The same samples in every format, written by each format's own library where it has one."""
import io
import json
import struct
import tarfile
import wave
import zipfile
import zlib
from pathlib import Path

import numpy as np
import pmt
from gnuradio import blocks, gr
from gnuradio.declip.recordings import open_recording
from scipy.io import savemat, wavfile

from support import gaussian

SAMPLES = np.round(gaussian(np.random.default_rng(1), 3000) * 24) / 128
PAIRS = np.c_[SAMPLES.real, SAMPLES.imag]
META = {"global": {"core:datatype": "ci16_be", "core:version": "1.0.0"}, "captures": []}
BIG_ENDIAN = (PAIRS * 32768).astype(">i2").tobytes()
CI16 = (PAIRS * 32768).astype("<i2").tobytes()


def read(path, format=None):
    return np.concatenate(list(open_recording(path, format).chunks()))


def load(name, content, format=None, **options):
    """Writes a file, and gives its samples and its warnings."""
    Path(name).write_bytes(content)
    recording = open_recording(Path(name), format, **options)
    return np.concatenate(list(recording.chunks())), "\n".join(recording.warnings())


def named(value):
    return value if isinstance(value, str) else ""


def write_with_the_file_meta_sink(path, is_detached):
    tag = gr.python_to_tag({"offset": 1234, "key": pmt.intern("burst"), "value": pmt.PMT_T})
    extras = pmt.to_pmt({"rx_freq": 915e6})
    sink = blocks.file_meta_sink(8, str(path), 2e6, 1, blocks.GR_FILE_FLOAT, True, 700, extras, is_detached)
    graph = gr.top_block()
    graph.connect(blocks.vector_source_c(SAMPLES, tags=[tag]), sink)
    graph.run()
    sink.close()


def written(write):
    file = io.BytesIO()
    write(file)
    return file.getvalue()


def wav_bytes(values):
    return written(lambda file: wavfile.write(file, 48000, values))


def wav24_bytes():
    file = io.BytesIO()
    with wave.open(file, "wb") as writer:
        writer.setparams((2, 3, 48000, 0, "NONE", ""))
        writer.writeframes((PAIRS * 2**23).astype("<i4").view(np.uint8).reshape(-1, 4)[:, :3].tobytes())
    return file.getvalue()


def chunk(name, content, size=None):
    return name + struct.pack("<I", len(content) if size is None else size) + content


def riff(*chunks):
    return chunk(
        b"RIFF",
        b"WAVE" + chunk(b"fmt ", struct.pack("<HHIIHH", 1, 2, 48000, 192000, 4, 16)) + b"".join(chunks),
    )


def npy_bytes(values):
    return written(lambda file: np.save(file, values))


def mat_bytes(variables, **options):
    return written(lambda file: savemat(file, variables, **options))


def tar_bytes(members, mode="w"):
    file = io.BytesIO()
    with tarfile.open(fileobj=file, mode=mode, format=tarfile.USTAR_FORMAT) as archive:
        for name, content in members.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return file.getvalue()


def without_ustar(archive):
    """As instruments write a tar's first header."""
    header = bytearray(archive[:512])
    header[257:265], header[148:156] = bytes(8), b" " * 8
    header[148:155] = b"%06o\0" % sum(header)
    return bytes(header) + archive[512:]


def zip_bytes(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return file.getvalue()


def sigmf_bytes(fields=(), **lists):
    return json.dumps({**META, "global": {**META["global"], **dict(fields)}, **lists}).encode()


def iq_tar_bytes(values, **tags):
    tags = {
        "Samples": len(values),
        "Clock": "3.2e+007",
        "Format": "complex",
        "DataType": values.dtype.name,
        **tags,
    }
    inner = "".join(f"<{tag}>{value}</{tag}>" for tag, value in tags.items())
    xml = (
        f"<RS_IQ_TAR_FileFormat>{inner}<DataFilename>a.bin</DataFilename>"
        '<UserData><CenterFrequency unit="Hz">2.4e9</CenterFrequency></UserData></RS_IQ_TAR_FileFormat>'
    )
    return tar_bytes({"a.xml": xml.encode(), "a.bin": values.tobytes()})


def sdriq_bytes(bits):
    header = struct.pack("<IQQII", 2_000_000, 433_920_000, 1_700_000_000_000, bits, 0)
    values = (PAIRS * 2 ** (bits - 1)).astype("<i2" if bits == 16 else "<i4")
    return header + struct.pack("<I", zlib.crc32(header)) + values.tobytes()


def text(row="{},{}", top="I,Q\n", end="\n"):
    return top + "".join(row.format(*pair) + end for pair in PAIRS)


def lines(show, top=""):
    return (top + "".join(f"{show(index, complex(value))}\n" for index, value in enumerate(SAMPLES))).encode()


ARCHIVED = {"a/a.sigmf-meta": sigmf_bytes(), "a/a.sigmf-data": BIG_ENDIAN}
FILES = {
    "a.cf32": PAIRS.astype("<f4").tobytes(),
    "a.ci16": CI16,
    "a.CS8": (PAIRS * 128).astype("i1").tobytes(),
    "a.cu8": (PAIRS * 128 + 128).astype("u1").tobytes(),
    "gqrx_20260101_120000_433920000_1800000_fc.raw": PAIRS.astype("<f4").tobytes(),
    "16.sdriq": sdriq_bytes(16),
    "24.sdriq": sdriq_bytes(24),
    "a.complex": PAIRS.astype("<f4").tobytes(),
    "HackRF-20260101_120000-433_92MHz-2_5MSps-2MHz.complex16s": (PAIRS * 128).astype("i1").tobytes(),
    "a.complex32s": CI16,
    "a.coco": tar_bytes({"tmp/tmpab12": PAIRS.astype("<f4").tobytes()}, "w:bz2"),
    "a.C16": CI16,
    "16.wav": wav_bytes((PAIRS * 32768).astype("i2")),
    "8.wav": wav_bytes((PAIRS * 128 + 128).astype("u1")),
    "float.wav": wav_bytes(PAIRS.astype("f4")),
    "24.wav": wav24_bytes(),
    "kiwi.wav": riff(
        *(
            chunk(b"kiwi", bytes(10)) + chunk(b"data", CI16[at : at + 2048])
            for at in range(0, len(CI16), 2048)
        )
    ),
    "tagged.wav": riff(chunk(b"data", CI16), chunk(b"LIST", b"odd") + b"\0") + b"TAG".ljust(128),
    "joined.wav": riff(chunk(b"data", CI16[:4000])) + riff(chunk(b"data", CI16[4000:])),
    "unfinished.wav": riff(chunk(b"data", CI16, 0)),
    "rf64.wav": b"RF64"
    + riff(chunk(b"ds64", struct.pack("<3Q", 0, len(CI16), 0)), chunk(b"data", CI16, 2**32 - 1))[4:],
    "a.sigmf": tar_bytes(ARCHIVED),
    "a.sigmf.gz": tar_bytes(ARCHIVED, "w:gz"),
    "a.sigmf.xz": tar_bytes(ARCHIVED, "w:xz"),
    "a.sigmf.zip": zip_bytes(ARCHIVED),
    "mac.sigmf": tar_bytes({"./._a.sigmf-meta": b"\0\5", "./._a.sigmf-data": b"\0\5", **ARCHIVED}),
    "named.sigmf": tar_bytes(
        {"./a/b.dat": BIG_ENDIAN, "./a/a.sigmf-meta": sigmf_bytes({"core:dataset": "b.dat"})}
    ),
    "a.npy": npy_bytes(SAMPLES.astype(np.complex64)),
    "column.npy": npy_bytes(SAMPLES.astype(">c16")[:, None]),
    "pairs.npy": npy_bytes((PAIRS * 32768).astype("i2")),
    "rows.npy": npy_bytes(np.array([SAMPLES.real, SAMPLES.imag])),
    "fortran.npy": npy_bytes(np.asfortranarray(PAIRS)),
    "fields.npy": npy_bytes(PAIRS.view([("re", "f8"), ("im", "f8")])),
    "a.mat": mat_bytes({"x": SAMPLES[:, None], "Fs": 1e6, "note": "text", "t": np.arange(3000.0)}),
    "struct.mat": mat_bytes({"wave": {"waveform": SAMPLES, "SampleRate": 2e6}}, do_compression=True),
    "parts.mat": mat_bytes({"I": SAMPLES.real, "Q": SAMPLES.imag}, format="4"),
    "channels.mat": mat_bytes({"Ichannel": SAMPLES.real, "Qchannel": SAMPLES.imag}),
    "pairs.mat": mat_bytes({"Ch1_Data": PAIRS}),
    "a.iq.tar": iq_tar_bytes(PAIRS.astype("f4")),
    "instrument.iq.tar": without_ustar(iq_tar_bytes((PAIRS * 128).astype("i2"), ScalingFactor=1 / 128)),
    "a.csv": text().encode(),
    "bare.txt": text(" {:.7e}   {:.7e} ", "").encode(),
    "excel.csv": text(
        '"{}","{}",', "\ufeffsep=,\r\nCapture 7, 20 MS/s\r\n\r\nI (V),Q (V),\r\n", "\r\n,,\r\n"
    ).encode(),
    "german.csv": text("{};{}", "Messung für 2,4 GHz\nRe;Im\n").replace(".", ",").encode("cp1252"),
    "unicode.txt": text("{}\t{}", "I\tQ\r", "\r").replace("-", "\u2212").encode("utf-16"),
    "scope.csv": text("0.5,{1},{0}", "# scope\nRate,1e6\nTime,Q,I\ns,V,V\n").encode(),
    "numpy.txt": written(lambda file: np.savetxt(file, SAMPLES)),
    "old_numpy.txt": text(" ({}+{}j)", "").encode(),
    "matlab.csv": text("{}{:+}i", "").encode(),
    "julia.txt": text("{} {:+}im", "").replace(" +", " + ").replace(" -", " - ").encode(),
    "german_complex.csv": text('"{}{:+}i";', "Signal\n").replace(".", ",").encode(),
    "pandas.csv": lines(lambda index, value: f"{index},{value}", ",0\n"),
    "cpp.txt": text("({},{})", "").encode(),
}
