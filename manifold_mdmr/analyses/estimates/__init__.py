"""What a result of `mdmr` can estimate afterwards."""
