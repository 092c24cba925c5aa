"""From regional time series to correlation matrices, for files and for cohorts alike."""
