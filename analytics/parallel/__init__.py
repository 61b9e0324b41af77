"""Do jobs on threads, in processes or on a Dask cluster, and keep what is finished."""
