"""From scans to a cohort: images and atlases, or regional time series."""
