"""The measurements of `docs/figures.md` that the benchmark's own scripts do not make."""
