"""One reader for every table that people keep in CSV files and Excel workbooks."""

from config.tables.find import find_table, require_table
from config.tables.names import Spellings
from config.tables.table import Column, Row, Table
from config.tables.workbook import Dialect, Workbook, is_table_file

__all__ = ["Column", "Dialect", "Row", "Spellings", "Table", "Workbook", "find_table", "is_table_file", "require_table"]
