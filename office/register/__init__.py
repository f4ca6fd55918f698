"""The register with the accepted changes applied, and the log of those."""
