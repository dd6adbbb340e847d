"""Views of a result: HTML, PDF, workbook and email."""
