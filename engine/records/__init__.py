"""Game records in SGF."""

from fupan.engine.records.reading import Record, read_records, record_files
from fupan.engine.records.writing import to_sgf

__all__ = ["Record", "read_records", "record_files", "to_sgf"]
