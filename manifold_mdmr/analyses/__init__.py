"""What users call: each analysis joins `geometry` to `inference`."""
