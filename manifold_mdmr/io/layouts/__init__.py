"""From arrays and tables to samples: which axis, row, column or file is what."""
