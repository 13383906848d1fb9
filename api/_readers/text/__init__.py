"""Text as people and programs write it, behind `rows.table_in`."""
