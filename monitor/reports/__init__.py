"""Reports as PDF, XLSX and CSV."""
