# SPDX-License-Identifier: GPL-3.0-or-later
"""The SoapySDR driver in lib/tests/stand_in_radio. It is opened by its name, so nothing is searched for."""
SENDERS = ("hackrf", "pluto", "lime", "bladerf")
RECEIVERS = ("hackrf", "rtlsdr", "pluto", "sdrplay", "lime", "bladerf")
# Each radio is in one pair or more.
PAIRS = {"hackrf": RECEIVERS[:4], "pluto": RECEIVERS[:4], "lime": ["bladerf"], "bladerf": ["lime"]}
MIDDLE_GAINS = {"hackrf": 58, "rtlsdr": 25, "pluto": 36, "sdrplay": 26, "lime": 24, "bladerf": 22}


def address(model, air="air", **arguments):
    """Its air waits for a busy machine, unless it is given patient=0."""
    pairs = {"driver": "declip_stand_in", "model": model, "air": air, "patient": 1, **arguments}
    return "soapy:" + ",".join(f"{key}={value}" for key, value in pairs.items())
