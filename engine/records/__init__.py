"""Game records: SGF, and the formats that are read by turning them into it."""

from fupan.engine.records.reading import is_one_sgf_game, read_first_record, read_records
from fupan.engine.records.record import Record, Turn
from fupan.engine.records.sources import Source, record_files
from fupan.engine.records.writing import to_sgf

__all__ = [
    "Record",
    "Source",
    "Turn",
    "is_one_sgf_game",
    "read_first_record",
    "read_records",
    "record_files",
    "to_sgf",
]
