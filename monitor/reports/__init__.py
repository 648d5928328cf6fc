"""Reports: each is built as a `document.Document`, which `formats.render` turns into PDF, XLSX or CSV."""
