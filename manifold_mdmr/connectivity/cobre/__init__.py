"""The paper's cohort: the download, the release's files, and the cache."""
