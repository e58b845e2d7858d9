"""The public functions: tables in, tables out."""
