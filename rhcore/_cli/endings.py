"""The format that the ending of an output file promises."""

import os

from rhcore._errors import InputError

COMPRESSIONS = {".gz": "gzip", ".bz2": "bz2", ".xz": "lzma"}
BINARY_FORMATS = ("npz", "npy", "mat")
_WRITTEN = {
    **{f".{name}": name for name in ("csv", "tsv", "json", *BINARY_FORMATS)},
    **dict.fromkeys((".c", ".h", ".cc", ".cpp", ".cxx", ".hh", ".hpp"), "c"),
    **dict.fromkeys((".f90", ".f95", ".f03", ".f08"), "fortran"),
}
_PICTURES = ".png .jpg .jpeg .gif .bmp .tif .tiff .webp .svg .svgz .pdf .eps .ps"
_OTHER_BINARY = (
    ".xlsx .xlsm .xlsb .xls .ods .numbers .doc .docx .odt .rtf .pptx .h5 .hdf .hdf5 .he5 .nc .cdf .fits .root .jld "
    ".jld2 .parquet .feather .arrow .orc .avro .pkl .pickle .joblib .pt .pth .rds .rda .rdata .sav .dta .mx .db "
    ".sqlite .sqlite3 .zip .tar .tgz .7z .rar .zst .lz4 .lzma .bin"
)
_OTHER_TEXT = ".xml .html .htm .yaml .yml .toml .jsonl .ndjson .ipynb .tex .py .m .jl .r .js .rs .go .java .f .for .f77"


def format_for(path: str | None, asked: str | None) -> tuple[str, str | None]:
    """The format, and the module that compresses it if any. `asked` is --format, which decides among kinds of text."""
    stem, ending = os.path.splitext((path or "").lower())
    if compression := COMPRESSIONS.get(ending):
        ending = os.path.splitext(stem)[1]
    name = asked or _WRITTEN.get(ending, "text")
    if name in BINARY_FORMATS:
        return name, compression
    if ending in _PICTURES.split():
        raise InputError(f"{ending} is for a picture, which --plot draws; --output takes the numbers, as in rule.csv")
    if _WRITTEN.get(ending) in BINARY_FORMATS:
        raise InputError(f"--format {name} is text, and a {ending} file is not; change one of them")
    if ending in _OTHER_BINARY.split() or (ending in _OTHER_TEXT.split() and not asked):
        raise InputError(
            f"rhcore does not write {ending} files; end the name in .csv, which spreadsheets open, or in .txt, .tsv, "
            ".json, .npz, .npy, .mat, .c or .f90"
        )
    return name, compression
