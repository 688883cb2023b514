"""Bounds on files, set well above what real ones need."""

from covey.limits import MAX_NESTING

MAX_FILE_BYTES = 1024 * 2**20
MAX_UNPACKED_BYTES = 512 * 2**20
# An archive may always unpack to the first size; beyond it, only by the ratio.
FREELY_UNPACKED_BYTES = 16 * 2**20
MAX_PACKING_RATIO = 100
MAX_ARCHIVE_MEMBERS = 20_000
MAX_CELLS = 50_000_000
# A payload lies three levels down, and has its own limit.
MAX_DEPTH = 2 * MAX_NESTING
# YAML aliases may always repeat the first number of values; beyond it, only by the ratio.
FREELY_ALIASED_VALUES = 1_000_000
MAX_ALIAS_RATIO = 20
