"""Game records in SGF."""

from fupan.engine.records.reading import read_first_record, read_records, record_files
from fupan.engine.records.record import Record, Turn
from fupan.engine.records.writing import to_sgf

__all__ = ["Record", "Turn", "read_first_record", "read_records", "record_files", "to_sgf"]
