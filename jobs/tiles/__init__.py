"""Runs work on a scene of any size: tiles, threads, Dask, and the cache from which a run resumes."""
