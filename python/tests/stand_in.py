# SPDX-License-Identifier: GPL-3.0-or-later
"""The SoapySDR driver in lib/tests/stand_in_radio. It is opened by its name, so nothing is searched for."""
from support import BUILD

PLUGINS = ("SOAPY_SDR_PLUGIN_PATH", str(BUILD / "lib/tests/stand_in_radio"))
SENDERS = ("hackrf", "pluto")
RECEIVERS = ("hackrf", "rtlsdr", "pluto", "sdrplay")
MIDDLE_GAINS = {"hackrf": 58, "rtlsdr": 25, "pluto": 36, "sdrplay": 26}


def address(model, air="air", **arguments):
    pairs = {"driver": "declip_stand_in", "model": model, "air": air, **arguments}
    return "soapy:" + ",".join(f"{key}={value}" for key, value in pairs.items())
