/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <declip/common.h>

const char *declip_version(void)
{
    return DECLIP_VERSION;
}
