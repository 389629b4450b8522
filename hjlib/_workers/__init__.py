"""Running a function elsewhere: in local processes, or on a Dask cluster."""
