"""Formats that are known and not read, each with the way to one that is."""

import re
from pathlib import Path

_OCTAVE = "In Octave, load it and write it again with save -v7."
_AS_NWB = "Convert it to NWB 2, or export the trace as text or as a MATLAB file."
# By how a binary file begins.
_SIGNATURES = {
    rb"DAT[12A]": (
        "a recording of HEKA's Patchmaster or Pulse",
        "Export its sweeps from Patchmaster as MATLAB or ASCII, which are read.",
    ),
    rb"Octave-1-[LB]": ("in Octave's own binary format", _OCTAVE),
    rb"\x89HDF": ("an HDF5 file", f"If it is NWB, let its name end in .nwb. If Octave wrote it: {_OCTAVE}"),
    rb"ABF[ 2]": ("a file of Axon's pCLAMP", "Let its name end in .abf, and unpack it if it is packed."),
    rb"TDSm": ("a TDMS file of LabVIEW", _AS_NWB),
    rb"\x02\x27\x91\xc6|\xac\x27\x91\xd6": ("a recording of Intan's", _AS_NWB),
    rb"PAR1|ARROW1": ("a Parquet or Feather file", "Read it with pandas, and pass the table or save it as CSV."),
    rb"RD[XAB][23]\n|X\n\0\0\0": ("a file of R's", "Write it with write.csv."),
}
_SUFFIXES = {
    ".smrx": ("a 64-bit file of Spike2", "Export it from Spike2 as a MATLAB file or as text, which are read."),
    ".cfs": ("a file of CED's Signal", "Export it from Signal as a MATLAB file or as text, which are read."),
    ".pxp": ("an experiment of Igor Pro", "Save the wave from Igor as delimited text or as .ibw."),
    ".adicht": ("a file of LabChart", "Export it from LabChart as text."),
}


def refuse_binary(path: str, start: bytes) -> None:
    if b"\0" in start:
        known = (said for signature, said in _SIGNATURES.items() if re.match(signature, start))
        if said := next(known, _SUFFIXES.get(Path(path).suffix.lower())):
            raise ValueError("{} is {}, which is not read. {}".format(path, *said))


def refuse_octaves_text(path: str, text: str) -> None:
    """Its names and shapes look like comments, so all its variables would run together. A lone matrix is a table."""
    if text.startswith("#") and re.search(r"(?m)^# name: .*\n# type: ", text[:2000]):
        is_matrix = re.search(r"(?m)^# type: (?:float )?(?:matrix\n# rows: |scalar\n)", text[:2000])
        if not is_matrix or text.count("# name: ") > 1:
            raise ValueError(f"{path} is in Octave's own text format, which is not read. {_OCTAVE}")
