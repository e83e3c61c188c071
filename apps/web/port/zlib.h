/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The one function of zlib that the core calls, since Debian's emscripten has no zlib. */
#ifndef PORT_ZLIB_H
#define PORT_ZLIB_H

typedef unsigned long uLong;
typedef unsigned uInt;
typedef unsigned char Bytef;

static inline uLong crc32(uLong check, const Bytef *bytes, uInt count)
{
    check ^= 0xFFFFFFFF;
    for (uInt i = 0; i < count; i++) {
        check ^= bytes[i];
        for (int bit = 0; bit < 8; bit++)
            check = check >> 1 ^ (check & 1 ? 0xEDB88320 : 0);
    }
    return check ^ 0xFFFFFFFF;
}

#endif
