"""Axon's binary format, for which no library here has a writer."""

import struct


def axon_file(counts, interval_us, millivolts_per_count, names=("Vm",), units=("mV",)):
    """A gap-free ABF 1 file with a channel for each column of `counts`, laid out by Neo's table of its header."""
    from neo.rawio.axonrawio import headerDescriptionV1

    values = {
        "fFileSignature": [b"ABF "],
        "fFileVersionNumber": [1.83],
        "nOperationMode": [3],
        "lActualAcqLength": [counts.size],
        "lDataSectionPtr": [12],
        "nADCNumChannels": [len(names)],
        "fADCSampleInterval": [interval_us / len(names)],
        "fADCRange": [millivolts_per_count * 2**15],
        "lADCResolution": [2**15],
        "nADCSamplingSeq": [*range(len(names)), *[-1] * 16][:16],
        "nADCPtoLChannelMap": range(16),
        "sADCChannelName": [name.encode() for name in [*names] * 16][:16],
        "sADCUnits": [unit.encode() for unit in [*units] * 16][:16],
        **{name: [1.0] * 16 for name in ("fADCProgrammableGain", "fInstrumentScaleFactor", "fSignalGain")},
    }
    header = bytearray(12 * 512)
    for name, offset, form in headerDescriptionV1:
        if name in values:
            struct.pack_into(form, header, offset, *values[name])
    return bytes(header) + counts.astype("<i2").tobytes()
