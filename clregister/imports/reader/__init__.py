"""Reads a table from a file as an office saves it. Knows nothing of Django or of what the rows mean."""

from .mapping import Mapping
from .model import Column, Problem, ReadError, Row, Table
from .table import read_table

__all__ = ["Column", "Mapping", "Problem", "ReadError", "Row", "Table", "read_table"]
