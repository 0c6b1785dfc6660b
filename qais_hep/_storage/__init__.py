"""Records in files: written atomically, versioned, checksummed, and read without pickle."""

from ._container import FORMAT_VERSION, MAX_FILE_BYTES, FileFormatError, Path, read, write

__all__ = ["FORMAT_VERSION", "MAX_FILE_BYTES", "FileFormatError", "Path", "read", "write"]
