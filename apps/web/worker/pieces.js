// SPDX-License-Identifier: GPL-3.0-or-later
// The pieces in which `gr_declip tx` sends a file, in version 2 of their format.
import { sha256 } from "@noble/hashes/sha2.js";
import { bytesToHex, concatBytes } from "@noble/hashes/utils.js";

const [MAGIC, NAME_BYTES, PREFIX_BYTES, NUMBER_BITS, CHECK_BYTES] = [0xd2, 6, 16, 36n, 32];
const MOST_BYTES = 1 << 20;

export function cutIntoPieces(file, frameBytes) {
  const check = sha256(file);
  const whole = concatBytes(file, check);
  const pieces = [];
  for (let offset = 0; offset < whole.length; offset += frameBytes - PREFIX_BYTES) {
    const numbers = (BigInt(offset) << NUMBER_BITS) | BigInt(file.length);
    const prefix = Uint8Array.from({ length: PREFIX_BYTES }, (_, i) =>
      Number((numbers >> BigInt(8 * (PREFIX_BYTES - 1 - i))) & 0xffn),
    );
    prefix.set([MAGIC, ...check.subarray(0, NAME_BYTES)]);
    pieces.push(concatBytes(prefix, whole.subarray(offset, offset + frameBytes - PREFIX_BYTES)));
  }
  return pieces;
}

/** Joins pieces, in any order. */
export class Assembly {
  #files = new Map();

  /** Returns {file} once it is whole and passes its check, or else {share} of it that has come. */
  add(payload) {
    if (payload[0] !== MAGIC || payload.length < PREFIX_BYTES) return { file: payload };
    const numbers = BigInt(`0x${bytesToHex(payload.subarray(1 + NAME_BYTES, PREFIX_BYTES))}`);
    const [offset, length] = [numbers >> NUMBER_BITS, numbers % (1n << NUMBER_BITS)].map(Number);
    const size = length + CHECK_BYTES;
    if (length > MOST_BYTES)
      throw new Error(`A file of ${length} bytes is on the air: use gr_declip rx for it`);
    if (offset >= size) return {};

    const name = `${bytesToHex(payload.subarray(1, 1 + NAME_BYTES))}/${length}`;
    if (!this.#files.has(name)) this.#files.set(name, [new Uint8Array(size), new Uint8Array(size)]);
    const [bytes, hasCome] = this.#files.get(name);
    const piece = payload.subarray(PREFIX_BYTES, PREFIX_BYTES + size - offset);
    bytes.set(piece, offset);
    hasCome.fill(1, offset, offset + piece.length);
    if (hasCome.includes(0)) return { share: hasCome.reduce((sum, each) => sum + each) / size };

    this.#files.delete(name);
    const file = bytes.slice(0, length);
    if (bytesToHex(sha256(file)) === bytesToHex(bytes.subarray(length))) return { file };
    throw new Error("A message arrived, but failed its check");
  }
}
